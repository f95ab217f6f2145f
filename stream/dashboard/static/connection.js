// One event stream from the server, kept open whatever happens.

// The server speaks every two seconds. A dead link gives no error, only silence.
const PATIENCE = 10_000;
const RETRY = 1000;

export class Connection {
  #source = null;
  #timer = null;
  #target = null;
  #lost;

  constructor(lost) {
    this.#lost = lost;
    // A browser allows six connections to a server, so tabs out of sight give theirs up.
    addEventListener("visibilitychange", () => (document.hidden ? this.#close() : this.#connect()));
  }

  /** Listen to `url` instead. `handlers` holds a function for each kind of event. */
  open(url, handlers) {
    this.#target = { url, handlers };
    this.#connect();
  }

  #connect() {
    this.#close();
    this.#source = new EventSource(this.#target.url);
    this.#source.onerror = () => this.#fail();
    for (const [name, handle] of Object.entries(this.#target.handlers)) {
      this.#source.addEventListener(name, (event) => {
        this.#after(PATIENCE, () => this.#fail());
        handle(JSON.parse(event.data));
      });
    }
    this.#after(PATIENCE, () => this.#fail());
  }

  // EventSource retries by itself, but gives up for good on a proxy's error page.
  #fail() {
    this.#close();
    this.#after(RETRY, () => this.#connect());
    this.#lost();
  }

  #close() {
    clearTimeout(this.#timer);
    this.#source?.close();
  }

  #after(delay, action) {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(action, delay);
  }
}
