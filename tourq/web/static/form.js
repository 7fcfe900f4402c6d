// Sends a job's form without leaving the page, so that the chosen files stay in their fields.
import { address, parse, patch, released } from "./patch.js";

const MAX_BYTES_TO_READ_ON_EACH_CHANGE = 5e6;
const NOT_SENT =
  "The form could not be sent. If you have changed a file since you chose it, choose it again.";

const form = document.getElementById("job");
const busy = document.getElementById("busy");
let reading = null;
let isSolving = false;

async function send(step) {
  if (isSolving) return;
  isSolving = step === "solve";
  reading?.abort();
  const own = (reading = new AbortController());
  busy.textContent = isSolving ? "Sending…" : "Reading…";
  const body = new FormData(form);
  body.set("next-step", step);
  try {
    const reply = await fetch(address(form.getAttribute("action")), {
      method: "POST",
      body,
      headers: { "X-Requested-With": "fetch" },
      signal: own.signal,
    });
    if (reply.status === 201) return location.assign(address(reply.headers.get("Location")));
    const text = await reply.text();
    await released();
    if (own.signal.aborted) return;
    const page = parse(text);
    const fresh = page.getElementById("job");
    if (fresh) patch(form, fresh);
    else showFault((page.querySelector("#error, #troubles p") ?? page.body).textContent);
  } catch {
    if (own.signal.aborted) return;
    showFault(NOT_SENT);
  }
  busy.textContent = "";
  if (isSolving) {
    const fault = document.getElementById("fault");
    if (fault) fault.focus();
    else busy.textContent = "Check how the file is read, and then press Solve.";
  }
  isSolving = false;
}

function showFault(text) {
  const fault = document.createElement("p");
  Object.assign(fault, { id: "fault", className: "alert", tabIndex: -1, textContent: text });
  fault.setAttribute("role", "alert");
  document.getElementById("faults").replaceChildren(fault);
}

form.addEventListener("submit", (event) => {
  event.preventDefault();
  send(event.submitter?.value ?? "solve");
});

function readAgain(event) {
  const file = form.elements.file?.files[0];
  const isNeeded = event.target.type === "file" || event.target.name.startsWith("role-");
  if (file && (isNeeded || file.size <= MAX_BYTES_TO_READ_ON_EACH_CHANGE)) send("read");
}
form.addEventListener("change", readAgain);
// Choosing the same file again, after it was mended, fires this in place of "change".
form.addEventListener("cancel", readAgain);
if (form.elements.file?.files.length) send("read"); // It was chosen before this script ran.

// Coming back to the page must give a form that can be sent again.
addEventListener("pageshow", () => {
  isSolving = false;
  busy.textContent = "";
});
