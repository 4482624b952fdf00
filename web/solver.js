/** Does one job at a time in a worker, which it ends and replaces to stop one. */
export class Solver {
  /** @type {Worker | undefined} */
  #worker;
  /** @type {Market | undefined} The one that the worker has. */
  #market;
  /** @type {((reason: Error) => void) | undefined} */
  #cancel;
  #module;
  #source;
  #onProgress;

  /** @param {string} packed The program, with gzip and in base 64.
   * @param {string} script The worker's.
   * @param {(text: string) => void} onProgress */
  constructor(packed, script, onProgress) {
    const bytes = Uint8Array.from(atob(packed), (letter) => letter.charCodeAt(0));
    const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
    this.#module = new Response(stream).arrayBuffer().then((code) => WebAssembly.compile(code));
    this.#source = URL.createObjectURL(new Blob([script], { type: "text/javascript" }));
    this.#onProgress = onProgress;
  }

  async ready() {
    await this.#module;
  }

  /** Without arguments, it prints the market's outline. It ends any job that is still running.
   * @param {Market | undefined} market @param {string[]} [words] @param {string} [wanted]
   * @returns {Promise<Answer>} */
  async run(market, words, wanted) {
    const module = await this.#module;
    if (this.#cancel) this.stop();
    if (!this.#worker) {
      this.#worker = new Worker(this.#source);
      this.#worker.postMessage(module);
    }
    const worker = this.#worker;
    worker.postMessage({
      market: market === this.#market && words ? undefined : market,
      arguments: words,
      wanted,
    });
    this.#market = market ?? this.#market;
    return new Promise((resolve, reject) => {
      this.#cancel = reject;
      worker.onerror = (event) => this.stop(new Error(event.message));
      worker.onmessage = ({ data }) => {
        if ("progress" in data) return this.#onProgress(data.progress);
        if ("failure" in data) return this.stop(new Error(data.failure));
        this.#cancel = undefined;
        if (data.answer.errors.includes("not enough memory")) this.stop(); // Only a new worker gives it back.
        resolve(data.answer);
      };
    });
  }

  stop(reason = /** @type {Error} */ (new DOMException("stopped", "AbortError"))) {
    this.#worker?.terminate();
    this.#cancel?.(reason);
    this.#worker = this.#market = this.#cancel = undefined;
  }
}
