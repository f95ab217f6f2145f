// The viewer's time zone and theme.

import { byId } from "./dom.js";

const prefersDark = matchMedia("(prefers-color-scheme: dark)");
const localZone = Intl.DateTimeFormat().resolvedOptions().timeZone ?? "UTC";
const chosen = { zone: recall("zone"), theme: recall("theme") };

export const inUtc = () => chosen.zone === "utc";
export const zoneName = () => (inUtc() ? "UTC" : localZone);
export const colour = (name) =>
  getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

const systemTheme = () => (prefersDark.matches ? "dark" : "light");

/** Wire up the switches. `redraw` is called after each change. */
export function watchPreferences(redraw) {
  const choose = (name, value) => {
    chosen[name] = value;
    remember(name, value);
    applyPreferences();
    redraw();
  };
  byId("zone-local").title = localZone;
  byId("zone-local").onclick = () => choose("zone", null);
  byId("zone-utc").onclick = () => choose("zone", "utc");
  byId("theme").onclick = () => {
    const other = document.documentElement.dataset.theme === "dark" ? "light" : "dark";
    // Switching back to the system's theme means following it again.
    choose("theme", other === systemTheme() ? null : other);
  };
  prefersDark.onchange = () => choose("theme", chosen.theme);
  applyPreferences();
}

function applyPreferences() {
  document.documentElement.dataset.theme = chosen.theme ?? systemTheme();
  byId("zone-local").ariaPressed = !inUtc();
  byId("zone-utc").ariaPressed = inUtc();
}

// Storage may be forbidden, as in a sandboxed frame. Choices then last until the page closes.
function recall(name) {
  try {
    return localStorage.getItem(`stepahead.${name}`) || null;
  } catch {
    return null;
  }
}

function remember(name, value) {
  try {
    localStorage.setItem(`stepahead.${name}`, value ?? "");
  } catch {}
}
