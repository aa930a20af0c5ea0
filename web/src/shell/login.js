import { h } from "../dom.js";

/** @type {Promise<void> | undefined} */
let asking;

/** Resolves once the server has taken a token. Calls that are refused meanwhile share the one dialog. */
export function askForToken() {
  asking ??= new Promise((resolve) => {
    const token = h("input", { type: "password", required: true, autocomplete: "current-password" });
    const fault = h("p", { class: "fault", role: "alert" });
    /** @param {SubmitEvent} event */
    const onsubmit = async (event) => {
      event.preventDefault();
      const body = JSON.stringify({ token: token.value.trim() });
      const headers = { "Content-Type": "application/json" };
      const response = await fetch("v1/login", { method: "POST", headers, body }).catch(() => null);
      if (!response?.ok) {
        fault.textContent = response ? "That is not this server’s token." : "The server does not answer.";
        return;
      }
      dialog.remove();
      asking = undefined;
      resolve();
    };
    const form = h(
      "form",
      { onsubmit },
      h("h2", {}, "Sign in"),
      h("p", {}, "Whoever started this server has its token."),
      h("label", { class: "stacked" }, "Token", token),
      fault,
      h("div", { class: "actions" }, h("button", { class: "primary" }, "Sign in")),
    );
    const dialog = h("dialog", { "aria-label": "Sign in", onclose: () => dialog.showModal() }, form);
    document.body.append(dialog);
    dialog.showModal();
  });
  return asking;
}
