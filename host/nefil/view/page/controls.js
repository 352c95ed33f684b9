// A field for each setting, and for each key of one signal, made from their definitions.

import { ask, change } from "./api.js";
import { $, element } from "./common.js";

/** Sends a change, and shows why if it is refused. */
async function send(request, said) {
  try {
    await change(request);
    said.hidden = true;
  } catch (error) {
    Object.assign(said, { hidden: false, textContent: error.message });
  }
  return said.hidden;
}

class Field {
  #standing = "";

  /** `request` makes a change of the field's text. Without it, the field only holds text. */
  constructor(definition, group, request) {
    const { name, choices, required, doc, allowed } = (this.definition = definition);
    const id = `${group}-${name}`;
    const options = choices && [...(definition.default ? [] : [""]), ...choices];
    this.input = options
      ? element("select", { id }, ...options.map((each) => new Option(each)))
      : element("input", { id, spellcheck: false, placeholder: required ? "required" : "" });
    const help = choices || !allowed ? doc : `${doc} Give ${allowed}.`;
    const said = element("p", { className: "said", role: "alert", hidden: true });
    const label = element("label", { htmlFor: id }, name);
    this.row = element("div", { className: "field", title: help }, label, this.input, said);
    if (!request) return;
    this.input.addEventListener("change", async () => {
      const taken = await send(request({ [name]: this.input.value }), said);
      if (!taken) this.input.value = this.#standing;
    });
  }

  /** It leaves alone what the user is typing. */
  show(text = "") {
    if (text !== this.#standing || document.activeElement !== this.input) this.input.value = text;
    this.#standing = text;
  }

  enable(live) {
    this.input.disabled = !live || this.definition.fixed;
  }
}

function fields(group, definitions, request) {
  const made = definitions.map((each) => new Field(each, group, request));
  $(`#${group} .fields`).replaceChildren(...made.map((field) => field.row));
  return made;
}

export class Controls {
  #keys = [];
  #choice = "0";
  #made;
  #shown;
  /** Counts this page's new signals. A state asked for before one lacks it, and would unchoose it. */
  added = 0;

  constructor({ settings, kinds }) {
    this.kinds = kinds;
    this.settings = fields("settings", settings, (typed) => ({ settings: typed }));
    const said = $("#signals > .said");
    $("#signal").onchange = ({ target }) => {
      [this.#choice, said.hidden] = [target.value, true];
    };
    $("#remove").onclick = () => send({ remove: Number(this.#choice) }, said);
    $("#add").onclick = async () => {
      const typed = this.#keys.map((field) => [field.definition.name, field.input.value]);
      const request = { add: { kind: this.#choice, ...Object.fromEntries(typed) } };
      const number = String(this.count);
      if (await send(request, said)) [this.#choice, this.added] = [number, this.added + 1];
    };
  }

  /** As things stand after so many `changes`. The choice is a signal's number, or a new one's kind. */
  async show(changes, live) {
    const choice = !live && this.#choice in this.kinds ? "0" : this.#choice;
    if (this.#shown === String([changes, live, choice])) return;
    const adding = choice in this.kinds;
    const values = await ask("values", { changes, signal: adding ? 0 : choice });
    if (live && choice !== this.#choice) return;
    this.#choice = adding ? choice : String(Math.max(values.signal, 0));
    this.#shown = String([changes, live, this.#choice]);
    for (const field of this.settings) field.show(values.settings[field.definition.name]);
    const kind = adding ? choice : values.keys.kind;
    this.#listSignals(values.signals, live);
    this.#showKeys(kind, adding ? null : values);
    for (const field of [...this.settings, ...this.#keys]) field.enable(live);
    $("#add").hidden = !adding;
    $("#remove").hidden = adding || !live || !kind || this.kinds[kind].fixed;
  }

  #listSignals(signals, live) {
    const present = signals.map(([kind, channels], n) => new Option(`${n}: ${kind} on ${channels}`, n));
    const kinds = Object.keys(this.kinds).filter((kind) => !this.kinds[kind].fixed);
    const offered = kinds.map((kind) => new Option(`new ${kind}`, kind));
    $("#signal").replaceChildren(
      ...(present.length ? present : [new Option("none: shorted inputs", 0)]),
      ...(live ? [element("optgroup", { label: "Add" }, ...offered)] : []),
    );
    $("#signal").value = this.#choice;
    this.count = signals.length;
  }

  /** Without `values` it is a form for a new signal. */
  #showKeys(kind, values) {
    const fresh = this.#made !== String([this.#choice, kind]);
    if (fresh) {
      const request = values && ((keys) => ({ signal: values.signal, keys }));
      this.#keys = fields("signals", this.kinds[kind]?.keys ?? [], request);
      this.#made = String([this.#choice, kind]);
    }
    for (const field of this.#keys) {
      if (values) field.show(values.keys[field.definition.name]);
      else if (fresh) field.show(field.definition.default);
    }
  }
}
