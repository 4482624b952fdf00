import { droppedFiles, marketOf, tooLarge } from "./inputs.js";
import { commandLine, element, Questions } from "./questions.js";
import { Solver } from "./solver.js";

const patience = 300; // Milliseconds. A solve that has run for longer gives way to a newer question.
const workbookType = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet";

const say = (/** @type {string} */ text) => element("status").replaceChildren(text);
const solver = new Solver(element("program").textContent, element("worker").textContent, (text) => {
  if (text) say(`Solving: ${text}`);
});
const report = element("report").attachShadow({ mode: "open" });

/** @type {{ market?: Market, questions?: Questions, report?: Uint8Array<ArrayBuffer> }} */
const now = {};
let startedAt = Number.NaN; // Of the task at hand.
let latestTask = 0;
let isAskedAgain = false;

/** @param {string} text */
function showError(text) {
  element("error").textContent = text.includes("not enough memory")
    ? tooLarge
    : text.replaceAll("semistar: ", "").trim();
  element("error").hidden = !text;
}

/** The report has no scripts, and its names are escaped. It keeps its own styles.
 * @param {Uint8Array<ArrayBuffer> | undefined} file */
function showReport(file) {
  now.report = file;
  const page = new DOMParser().parseFromString(new TextDecoder().decode(file), "text/html");
  report.replaceChildren(...page.querySelectorAll("style"), ...page.body.childNodes);
  element("downloads").hidden = !file;
  element("report").classList.remove("stale");
}

/** Only the latest task may change the page. @param {string} doing @param {() => Promise<void>} work */
async function task(doing, work) {
  const own = ++latestTask;
  startedAt = performance.now();
  say(doing);
  element("again").hidden = true;
  const offerStop = setTimeout(() => {
    element("stop").hidden = false;
    if (isAskedAgain && own === latestTask) solve();
  }, patience);
  try {
    await work();
  } catch (error) {
    if (own !== latestTask) return;
    const isStopped = error instanceof DOMException && error.name === "AbortError";
    say(isStopped ? "Stopped." : "Not solved.");
    if (!isStopped)
      showError(/memory|alloc/i.test(String(error)) ? tooLarge : String(error).replace(/^Error: /, ""));
    element("again").hidden = !now.market;
    showReport(undefined);
  } finally {
    clearTimeout(offerStop);
  }
  if (own !== latestTask) return;
  const hadFocus = document.activeElement === element("stop");
  element("stop").hidden = true;
  if (hadFocus) element("again").focus();
  startedAt = Number.NaN;
  if (isAskedAgain) solve();
}

function words() {
  return ["solve", now.market?.path ?? "", ...(now.questions?.flags() ?? [])];
}

function solve() {
  isAskedAgain = false;
  element("report").classList.add("stale");
  element("command").textContent = commandLine(["semistar", ...words(), "--out", "results"]);
  element("command-row").hidden = false;
  return task("Solving…", async () => {
    const begun = performance.now();
    const answer = await solver.run(
      now.market,
      [...words(), "--threads=1", "--out=/out"],
      "/out/report.html",
    );
    showReport(answer.file);
    showError(answer.status === 0 ? "" : answer.errors); // The report has the warnings.
    say(
      answer.status === 0 ? `Solved in ${((performance.now() - begun) / 1000).toFixed(3)} s.` : "Not solved.",
    );
  });
}

/** @param {Promise<Market> | Market} given @param {string[]} merging */
function openMarket(given, merging = []) {
  solver.stop();
  isAskedAgain = false;
  now.market = now.questions = undefined;
  showError("");
  showReport(undefined);
  for (const id of ["welcome", "questions", "command-row"]) element(id).hidden = true;
  return task("Reading…", async () => {
    const own = latestTask;
    const market = await given;
    if (own !== latestTask) return;
    now.market = market;
    const { output } = await solver.run(market);
    if (output) now.questions = new Questions(JSON.parse(output), merging);
    element("questions").hidden = !output;
    isAskedAgain = true;
  });
}

/** @param {Uint8Array<ArrayBuffer>} bytes @param {string} name @param {string} type */
function download(bytes, name, type) {
  const link = Object.assign(document.createElement("a"), {
    href: URL.createObjectURL(new Blob([bytes], { type })),
    download: name,
  });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

/** @param {string[]} command @param {string} name */
function downloadWorkbook(command, name) {
  return task("Writing the workbook…", async () => {
    const answer = await solver.run(now.market, command, `/out/${name}`);
    if (answer.file) download(answer.file, name, workbookType);
    else showError(answer.errors);
    say(answer.file ? `Downloaded ${name}.` : "The workbook was not written.");
  });
}

/** @param {string} id @param {() => unknown} action */
const onClick = (id, action) => element(id).addEventListener("click", action);

onClick("pick-files", () => element("files").click());
onClick("pick-folder", () => element("folder").click());
onClick("stop", () => {
  isAskedAgain = false;
  solver.stop();
});
onClick("again", solve);
onClick("get-report", () => now.report && download(now.report, "report.html", "text/html"));
onClick("get-workbook", () =>
  downloadWorkbook([...words(), "--threads=1", "--out=/out/results.xlsx"], "results.xlsx"),
);
onClick("get-starter", () => downloadWorkbook(["new", "/out/market.xlsx"], "market.xlsx"));

for (const picker of [element("files"), element("folder")]) {
  picker.addEventListener("change", () => {
    const files = Array.from(picker.files ?? []);
    if (files.length > 0)
      openMarket(marketOf(files.map((file) => [file.webkitRelativePath || file.name, file])));
    picker.value = ""; // So that the same file can be picked again once it has been edited.
  });
}
for (const kind of ["dragover", "dragleave", "drop"]) {
  addEventListener(kind, (event) => {
    event.preventDefault();
    document.body.classList.toggle("dragging", kind === "dragover");
  });
}
addEventListener(
  "drop",
  ({ dataTransfer }) => dataTransfer && openMarket(droppedFiles(dataTransfer).then(marketOf)),
);

element("questions").addEventListener("submit", (event) => event.preventDefault());
element("questions").addEventListener("input", () => {
  now.questions?.flags();
  if (performance.now() - startedAt < patience) isAskedAgain = true;
  else solve();
});

/** @type {{ title: string, path: string, merging: string[], tables: Record<string, string> }[]} */
const examples = JSON.parse(element("example-tables").textContent);
for (const { title, path, merging, tables } of examples) {
  const button = Object.assign(document.createElement("button"), { type: "button", textContent: title });
  const files = Object.entries(tables).map(([name, text]) => [
    `${path}/${name}`,
    new TextEncoder().encode(text),
  ]);
  button.addEventListener("click", () => openMarket({ path, files: Object.fromEntries(files) }, merging));
  element("examples").append(button);
}

solver.ready().then(
  () => latestTask === 0 && say("Ready."),
  (error) =>
    showError(`This browser cannot run the solver, which needs a version from 2023 or later. ${error}`),
);
