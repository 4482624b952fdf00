// Runs the program on files in memory. The first message is the compiled module, and each later one a job.

/** @type {Promise<Program> | undefined} */
let program;
/** @type {{ output: number[], errors: number[] }} */
const printed = { output: [], errors: [] };
const carriageReturn = 13;
const clearLine = [27, 91, 75];

/** @param {number[]} bytes */
function textOf(bytes) {
  return new TextDecoder().decode(new Uint8Array(bytes));
}

/** A progress line begins with a carriage return, and ends with the code that clears the rest of it.
 * @param {number} byte */
function takeError(byte) {
  const { errors } = printed;
  errors.push(byte & 255);
  if (!clearLine.every((code, k) => errors[errors.length - clearLine.length + k] === code)) return;
  const line = errors.splice(errors.lastIndexOf(carriageReturn));
  postMessage({ progress: textOf(line.slice(1, -clearLine.length)) });
}

/** @param {Program["FS"]} files @param {string} path */
function removeAll(files, path) {
  if (!files.analyzePath(path).exists) return;
  if (!files.isDir(files.stat(path).mode)) return files.unlink(path);
  for (const name of files.readdir(path)) {
    if (name !== "." && name !== "..") removeAll(files, `${path}/${name}`);
  }
  files.rmdir(path);
}

/** @param {Program} semistar @param {Job} job @returns {Answer} */
function work({ FS: files, ccall }, job) {
  printed.output = [];
  printed.errors = [];
  removeAll(files, "/out");
  files.mkdirTree("/out");
  if (job.market) {
    files.chdir("/");
    removeAll(files, "/in");
    for (const [path, bytes] of Object.entries(job.market.files)) {
      files.mkdirTree(`/in/${path}`.replace(/\/[^/]*$/, ""));
      files.writeFile(`/in/${path}`, bytes, { canOwn: true });
    }
    files.chdir("/in");
  }
  const status = job.arguments
    ? ccall("semistar_run", "number", ["string"], [JSON.stringify(job.arguments)])
    : ccall("semistar_outline", "number", ["string"], [job.market?.path ?? ""]);
  const file = job.wanted && files.analyzePath(job.wanted).exists ? files.readFile(job.wanted) : undefined;
  return { status, output: textOf(printed.output), errors: textOf(printed.errors), file };
}

addEventListener("message", async ({ data }) => {
  if (!program) {
    program = createSemistar({
      instantiateWasm: (imports, done) => done(new WebAssembly.Instance(data, imports)),
      stdin: () => null,
      stdout: (byte) => printed.output.push(byte & 255),
      stderr: takeError,
    });
    return;
  }
  try {
    postMessage({ answer: work(await program, data) });
  } catch (error) {
    postMessage({ failure: String(error) });
  }
});
