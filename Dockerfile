FROM python:3.11-slim

RUN useradd --create-home --uid 10001 tourq
COPY . /tmp/source
RUN pip install --no-cache-dir --constraint /tmp/source/constraints.txt '/tmp/source[all]' \
    && rm -r /tmp/source

USER tourq
WORKDIR /home/tourq
# Kernels are compiled for the processor that builds the image. On another model, a worker says
# so and compiles them again before it takes work.
RUN tourq compile && mkdir blobs .cache/tourq/instances

ENTRYPOINT ["tourq"]
CMD ["--help"]
