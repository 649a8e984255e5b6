// What a phone and a keyboard need of every page: a new one starts at its top, with the focus in it
// and the menu closed. pcabm/ui/navigation.py sends the page's title.

const NARROW = "(max-width: 768px)"; // Streamlit lays its menu over the page below this width.
const CODE_SPAN = /(`+) (.*?) \1/g;

const find = (name) => document.querySelector(`[data-testid=${name}]`);

function enterPage() {
  find("stMain").scrollTo(0, 0);
  Object.assign(find("stMainBlockContainer"), { tabIndex: -1 }).focus({ preventScroll: true });
}

function closeMenu() {
  const menu = find("stSidebar");
  const isOpen = menu?.dataset.collapsed === "false" || menu?.ariaExpanded === "true";
  if (isOpen && matchMedia(NARROW).matches) {
    find("stSidebarCollapseButton").querySelector("button").click();
  }
}

// Streamlit reads a control's label out as its Markdown, in which users' odd words are code spans.
function tidyLabels() {
  for (const control of document.querySelectorAll('[aria-label*="` "]')) {
    const plain = control.ariaLabel.replace(CODE_SPAN, "$2");
    if (plain !== control.ariaLabel) control.ariaLabel = plain;
  }
}

// A chart keeps its tooltip until the pointer leaves, which a finger never does.
function clearTooltips() {
  for (const layer of document.querySelectorAll(".hoverlayer")) layer.replaceChildren();
}

function setUp() {
  const skip = Object.assign(document.createElement("button"), {
    className: "skip",
    textContent: "Skip the menu",
    onclick: enterPage,
  });
  document.body.prepend(skip);
  document.addEventListener("focusin", tidyLabels);
  new MutationObserver(tidyLabels).observe(document, {
    subtree: true,
    attributeFilter: ["data-test-script-state"],
  });
  document.addEventListener("click", ({ target }) => {
    if (target.closest?.("[data-testid=stSidebar] a")) setTimeout(closeMenu);
  });
  document.addEventListener("touchstart", clearTooltips, { capture: true, passive: true });
  return {};
}

export default function ({ data: title }) {
  const memory = (window.pcabmPage ??= setUp());
  if (memory.title && memory.title !== title) enterPage();
  memory.title = title;
}
