// From what was dropped or picked to a market's files.

const mostBytes = 300e6; // Reading takes about six times as much, and the page has 2 GB.
const openingBytes = 65536; // The program looks at no more of a file that is no table.
const tableFile = /\.(csv|tsv|txt)$/i;

export const tooLarge =
  "This market is too large for the browser's memory. Solve it with the program semistar, which has no such limit.";

/** @param {[string, File][]} entries Paths and files. @returns {Promise<Market>} */
export async function marketOf(entries) {
  if (entries.length === 0) throw new Error("There are no files in what was given.");
  const folder = entries[0][0].includes("/") ? entries[0][0].split("/")[0] : undefined;
  const isOneFile = !folder && entries.length === 1 && !tableFile.test(entries[0][0]);
  const path = isOneFile ? entries[0][0] : (folder ?? "market");
  const parts = entries
    .map(([name, file]) => ({
      name: isOneFile || folder ? name : `${path}/${name}`,
      blob: isOneFile || tableFile.test(name) ? file : file.slice(0, openingBytes),
    }))
    .filter(({ name }) => name.split("/").length <= 2);
  if (parts.length === 0) throw new Error(`${path} has only folders. Give the one that has the tables.`);
  if (parts.reduce((sum, { blob }) => sum + blob.size, 0) > mostBytes) throw new Error(tooLarge);
  const mark = path.startsWith("-") ? "./" : ""; // Else it would be a flag.
  const files = await Promise.all(
    parts.map(async ({ name, blob }) => [name, new Uint8Array(await blob.arrayBuffer())]),
  );
  return { path: mark + path, files: Object.fromEntries(files) };
}

/** @param {DataTransfer} transfer @returns {Promise<[string, File][]>} */
export async function droppedFiles(transfer) {
  const folder = transfer.items.length === 1 ? transfer.items[0].webkitGetAsEntry() : null;
  if (!folder?.isDirectory) return Array.from(transfer.files, (file) => [file.name, file]);
  const reader = /** @type {FileSystemDirectoryEntry} */ (folder).createReader();
  /** @type {[string, File][]} */
  const found = [];
  for (;;) {
    /** @type {FileSystemEntry[]} */
    const some = await new Promise((resolve, reject) => reader.readEntries(resolve, reject));
    if (some.length === 0) return found;
    for (const entry of some.filter((each) => each.isFile)) {
      const file = /** @type {FileSystemFileEntry} */ (entry);
      found.push([
        `${folder.name}/${entry.name}`,
        await new Promise((resolve, reject) => file.file(resolve, reject)),
      ]);
    }
  }
}
