"use strict";

// While work is under way, fetch this page again and swap in the parts that have changed.
async function refresh() {
  if (!document.querySelector("[data-busy]")) return;
  try {
    const response = await fetch(location.href);
    if (response.redirected || response.status === 404) return location.reload();
    const fresh = new DOMParser().parseFromString(await response.text(), "text/html");
    for (const part of document.querySelectorAll("[data-live]")) {
      const next = fresh.getElementById(part.id);
      const inUse = part.querySelector("details[open], input:focus");
      if (next && !inUse && !next.isEqualNode(part)) part.replaceWith(next);
    }
  } catch {
    // The server is away for a moment; ask again.
  }
  setTimeout(refresh, 1000);
}
setTimeout(refresh, 500);

// The link that `levelwise up` prints has the token after the #, which no server or log sees.
const token = document.querySelector("input[name=token]");
if (token && location.hash.startsWith("#token=")) {
  token.value = decodeURIComponent(location.hash.slice(7));
  history.replaceState(null, "", location.pathname);
  token.form.submit();
}

// A large upload is read before it is answered: say so, and do not send it twice.
const send = document.querySelector("#upload button");
if (send) {
  const label = send.textContent;
  const show = (busy) => Object.assign(send, { disabled: busy, textContent: busy ? "Reading…" : label });
  send.form.addEventListener("submit", () => show(true));
  addEventListener("pageshow", () => show(false));
}

// A menu closes when something in it is chosen, or anything outside it is clicked.
addEventListener("click", ({ target }) => {
  for (const menu of document.querySelectorAll(".menu[open]")) {
    if (!menu.contains(target) || target.closest("a")) menu.open = false;
  }
});
