FROM python:3.11-slim

RUN useradd --create-home --uid 10001 tourq
COPY . /tmp/source
RUN pip install --no-cache-dir --constraint /tmp/source/constraints.txt '/tmp/source[all]' \
    && rm -r /tmp/source

USER tourq
WORKDIR /home/tourq
# These kernels serve any x86-64-v3 processor, any user id and a read-only file system. On another
# processor, a worker says so and compiles them again before it takes work.
ENV TOURQ_PORTABLE_KERNELS=1 TOURQ_CACHE_DIR=/home/tourq/.cache/tourq
RUN tourq compile && mkdir blobs .cache/tourq/instances && chmod a+rx .

ENTRYPOINT ["tourq"]
CMD ["--help"]
