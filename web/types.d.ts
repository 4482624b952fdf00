/** The bytes of files by their paths, and the path that the program is given. */
type Market = { path: string; files: Record<string, Uint8Array> };

/** What the page's controls offer. */
type Outline = {
  firms: string[];
  firmCount: number;
  assets: { name: string; firm: string }[];
  caps: { name: string; value: number; isTax: boolean }[];
  conduct: number;
  isElastic: boolean;
};

/** Either the outline of `market` or a run of the program, after which the file `wanted` comes back. */
type Job = { market?: Market; arguments?: string[]; wanted?: string };

type Answer = { status: number; output: string; errors: string; file?: Uint8Array<ArrayBuffer> };

/** The part of Emscripten's module that the worker uses. */
type Program = {
  ccall(name: string, result: "number", types: ["string"], values: [string]): number;
  FS: {
    analyzePath(path: string): { exists: boolean };
    chdir(path: string): void;
    isDir(mode: number): boolean;
    mkdirTree(path: string): void;
    readdir(path: string): string[];
    readFile(path: string): Uint8Array<ArrayBuffer>;
    rmdir(path: string): void;
    stat(path: string): { mode: number };
    unlink(path: string): void;
    writeFile(path: string, bytes: Uint8Array, options: { canOwn: boolean }): void;
  };
};

declare function createSemistar(options: {
  instantiateWasm(imports: WebAssembly.Imports, done: (instance: WebAssembly.Instance) => void): void;
  stdin(): null;
  stdout(byte: number): void;
  stderr(byte: number): void;
}): Promise<Program>;
