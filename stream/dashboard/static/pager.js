// The pages of a list, and the buttons that turn them.

import { byId, say } from "./dom.js";
import { count } from "./numbers.js";

export class Pager {
  offset = 0;
  #prefix;
  #list;
  #turned;

  /**
   * A page of the element `list` has `limit` rows. The ids of the pager's own elements begin with
   * `prefix`. `turned` is called when another page is wanted.
   */
  constructor(list, prefix, limit, turned) {
    [this.#list, this.#prefix, this.limit, this.#turned] = [list, prefix, limit, turned];
    byId(`${prefix}previous`).onclick = () => this.turnTo(this.offset - limit);
    byId(`${prefix}next`).onclick = () => this.turnTo(this.offset + limit);
  }

  turnTo(offset) {
    this.offset = Math.max(offset, 0);
    this.#turned();
    if (this.#list.getBoundingClientRect().top < 0) this.#list.scrollIntoView();
  }

  /** The page has `shown` rows from `offset` on, of all that are `matching`. */
  show(offset, shown, matching) {
    const prefix = this.#prefix;
    byId(`${prefix}pager`).hidden = shown === matching;
    say(`${prefix}range`, `${count(offset + 1)}–${count(offset + shown)} of ${count(matching)}`);
    byId(`${prefix}previous`).disabled = offset === 0;
    byId(`${prefix}next`).disabled = offset + shown >= matching;
  }
}
