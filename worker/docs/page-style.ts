/** The dashboard's palette. The page's security policy admits this text by its hash, and no other style. */
export const STYLE = `
:root {
  color-scheme: light dark;
  --paper: light-dark(#f6f4ee, #12110e); --card: light-dark(#fffefb, #1b1a16);
  --sunken: light-dark(#efece3, #26241f); --line: light-dark(#e2ded2, #302e27);
  --ink: light-dark(#17160f, #f3f0e6); --muted: light-dark(#69655a, #a39e8f);
  --accent: light-dark(#c63f08, #ff8552); --read: light-dark(#16713f, #62d394);
}
* { box-sizing: border-box }
body {
  display: grid; grid-template-columns: 15rem minmax(0, 56rem); justify-content: center; gap: 2.5rem;
  margin: 0; padding: 0 1.25rem; background: var(--paper); color: var(--ink);
  font: 15px/1.55 Inter, ui-sans-serif, system-ui, sans-serif;
}
nav { position: sticky; top: 0; height: 100vh; overflow-y: auto; padding: 2.5rem 0; font-size: .875rem }
nav a { display: block; padding: .1rem 0; color: var(--muted); text-decoration: none }
nav a.group { margin-top: .9rem; color: var(--ink); font-weight: 650 }
a, nav a:hover { color: var(--accent) }
main { padding: 2.5rem 0 5rem }
h1 { margin: 0; font-size: 2.25rem; letter-spacing: -.03em }
h2 { margin: 3rem 0 1rem; font-size: 1.375rem; letter-spacing: -.02em }
h3 { margin: 0; font-size: 1.0625rem }
h3 a { color: inherit; text-decoration: none }
h4, summary { margin: 1rem 0 .25rem; color: var(--muted); font-size: .8125rem; font-weight: 650 }
summary { cursor: pointer }
code { font: .875em ui-monospace, "SF Mono", Menlo, Consolas, monospace; overflow-wrap: anywhere }
p { margin: .6rem 0 }
article { margin: 1rem 0; padding: 1.25rem; border: 1px solid var(--line); border-radius: 12px; background: var(--card) }
article:target { border-color: var(--accent) }
article, h2 { scroll-margin-top: 1rem }
header { display: flex; flex-wrap: wrap; align-items: center; gap: .5rem }
header h3 { margin-right: auto }
.tag { padding: .1rem .6rem; border-radius: 1rem; background: var(--sunken); color: var(--muted); font-size: .75rem }
.method { color: var(--accent) }
.method.GET { color: var(--read) }
small { color: var(--muted); font-size: .8125rem }
table { width: 100%; border-collapse: collapse; table-layout: fixed; font-size: .875rem }
th, td { padding: .45rem .75rem .45rem 0; border-top: 1px solid var(--line); text-align: left; vertical-align: top }
th { width: 34%; font-weight: 550 }
@media (max-width: 52rem) { body { display: block } nav { display: none } th { width: 42% } }
`;
