// The controls, and the flags that they stand for.

/** @template {HTMLElement} [Kind=HTMLInputElement] @param {string} id @returns {Kind} */
export function element(id) {
  return /** @type {Kind} */ (document.getElementById(id));
}

const mostCapSliders = 3;

/** Keeps the choice if it is still there. @param {string} id @param {string[]} names @param {string} [none] */
function offer(id, names, none) {
  const menu = element(id);
  const chosen = menu.value;
  menu.replaceChildren(
    ...(none ? [new Option(none, "")] : []),
    ...names.map((name) => new Option(name, name)),
  );
  if (names.includes(chosen)) menu.value = chosen;
}

/** @param {Record<string, string>} attributes @param {(Node | string)[]} [before] @param {string} [after] */
function labelledInput(attributes, before = [], after = "") {
  const label = document.createElement("label");
  const input = Object.assign(document.createElement("input"), attributes);
  label.append(...before, input, after);
  return { label, input };
}

export class Questions {
  #outline;
  /** @type {HTMLInputElement[]} */
  #firms = [];
  /** @type {(() => string[])[]} */
  #sliders = [];

  /** @param {Outline} outline @param {string[]} merging */
  constructor(outline, merging) {
    this.#outline = outline;
    /** @type {HTMLFormElement} */ (element("questions")).reset();
    for (const id of ["firms", "sliders", "asset", "buyer", "leader"]) element(id).replaceChildren();
    for (const firm of outline.firms) {
      const { label, input } = labelledInput({ type: "checkbox", value: firm }, [], ` ${firm}`);
      input.checked = merging.includes(firm);
      element("firms").append(label);
      this.#firms.push(input);
    }
    if (outline.firmCount > outline.firms.length)
      element("firms").append(`These are the first of ${outline.firmCount} firms.`);
    offer("leader", outline.firms, "none");
    if (outline.isElastic)
      this.#addSlider("Elasticity, times", 1, [0.5, 3, 0.05], (value) => [`--scale-elasticity=${value}`]);
    if (outline.conduct > 0) {
      const top = Math.max(2, outline.conduct);
      this.#addSlider("Conduct (1 is Cournot)", outline.conduct, [0, top, 0.05], (value) => [
        `--conduct=${value}`,
      ]);
    }
    for (const { name, value, isTax } of outline.caps.slice(0, mostCapSliders)) {
      const top = 2 * Math.abs(value) || 100;
      const title = `${isTax ? "Tax" : "Cap"} on ${name}`;
      this.#addSlider(title, value, [Math.min(0, 2 * value), value < 0 ? 0 : top, top / 100], (to) => [
        `--cap=${name}=${to}`,
      ]);
    }
  }

  /** A slider that stands where it began leaves the tables as they are.
   * @param {string} title @param {number} start @param {number[]} range The least, the most and the step.
   * @param {(value: number) => string[]} flags */
  #addSlider(title, start, [min, max, step], flags) {
    const shown = document.createElement("output");
    const bounds = { min: String(min), max: String(max), step: String(step) };
    const { label, input } = labelledInput({ type: "range", ...bounds, value: String(start) }, [
      `${title} `,
      shown,
    ]);
    input.setAttribute("aria-label", title);
    const resting = input.value;
    element("sliders").append(label);
    this.#sliders.push(() => {
      const value = input.value === resting ? start : Number(Number(input.value).toPrecision(6));
      shown.value = String(value);
      return value === start ? [] : flags(value);
    });
  }

  /** Brings the controls in line with each other, and returns their flags. */
  flags() {
    const { firms, assets } = this.#outline;
    const merging = this.#firms.filter((box) => box.checked).map((box) => box.value);
    const owned = assets.filter(({ firm }) => merging.includes(firm));
    // A name that two of them use gets its owner's in brackets.
    const names = owned.map(({ name, firm }) =>
      owned.filter((other) => other.name === name).length > 1 ? `${name} (${firm})` : name,
    );
    offer("asset", names, "nothing");
    offer("buyer", [...firms.filter((firm) => !merging.includes(firm)), "a newcomer"]);
    element("deal").hidden = merging.length < 2;
    element("buyer-row").hidden = !element("asset").value;
    const flags = this.#sliders.flatMap((slider) => slider());
    if (merging.length > 1) {
      flags.push(`--merge=${merging.join(",")}`);
      if (Number(element("saving").value) !== 0) flags.push(`--saving=${element("saving").value}%`);
      if (element("asset").value) flags.push(`--divest=${element("asset").value}=${element("buyer").value}`);
    }
    if (element("leader").value) flags.push(`--leader=${element("leader").value}`);
    if (element("competitive").checked) flags.push("--compare=competitive");
    if (element("screen").checked) flags.push("--screen");
    return flags;
  }
}

/** As a POSIX shell reads it. @param {string[]} words */
export function commandLine(words) {
  const quoted = (/** @type {string} */ word) =>
    /^[\w%+,./=-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
  return words
    .flatMap((word) => word.match(/^(--[a-z-]+)=([^-].*)$/s)?.slice(1) ?? [word])
    .map(quoted)
    .join(" ");
}
