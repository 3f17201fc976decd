// Two repairs to the theme.

// Its style sheet shows the sidebar from 960 px on, but its script lets the button hide that only
// from 992 px. In between, the button would open a dialog that is never shown.
document.addEventListener(
  "click",
  (event) => {
    const inBetween = matchMedia("(960px <= width < 992px)").matches;
    if (inBetween && event.target.closest(".primary-toggle")) {
      event.stopPropagation();
      document.querySelector("#pst-primary-sidebar").classList.toggle("pst-sidebar-hidden");
    }
  },
  { capture: true },
);

// Browsers print no backgrounds, so the dark theme would put pale text on white paper.
window.addEventListener("beforeprint", () => {
  const { dataset } = document.documentElement;
  const { theme } = dataset;
  dataset.theme = "light";
  window.addEventListener("afterprint", () => (dataset.theme = theme), { once: true });
});
