/** /docs. The template escapes every value, and the page runs no script. */
import { html, raw } from 'hono/html';
import { REASONS, type Reason } from '../../schema/errors.ts';
import { VERSION } from '../../schema/settings.ts';
import { jsonSchemaOf } from '../dispatch/json-schema.ts';
import { errorNameOf, type Operation, routeOf } from '../dispatch/operation.ts';
import {
  answersJson,
  argumentsOf,
  COMMON_FAILURES,
  CONVENTIONS,
  type Field,
  fieldsIn,
  groups,
  OTHER_ROUTES,
  type Schema,
  SUMMARY,
  typeOf,
} from './contents.ts';
import { STYLE } from './page-style.ts';

type Html = ReturnType<typeof html>;

const AUTH_TAGS = { none: undefined, optional: 'API key optional', agent: 'API key', admin: 'admin key' };

/** Text in which backticks mark code. */
function prose(text: string): (Html | string)[] {
  return text.split('`').map((part, index) => (index % 2 === 1 ? html`<code>${part}</code>` : part));
}

function table(rows: [unknown, unknown][]): Html {
  return html`<table>${rows.map(([head, cell]) => html`<tr><th scope="row">${head}</th><td>${cell}</td></tr>`)}</table>`;
}

function innerFields(schema: Schema): Field[] {
  return schema.anyOf?.flatMap(innerFields) ?? fieldsIn(schema.items ?? schema);
}

function fieldRows(fields: Field[], prefix = ''): [Html, Html][] {
  return fields.flatMap(({ name, required, schema }): [Html, Html][] => {
    const fallback = 'default' in schema ? `default ${JSON.stringify(schema.default)}` : 'optional';
    const facts = required ? typeOf(schema) : `${typeOf(schema)}, ${fallback}`;
    return [
      [
        html`<code>${prefix}${name}</code>`,
        html`<small>${facts}</small>${schema.description && html`<br>${schema.description}`}`,
      ],
      ...fieldRows(innerFields(schema), `${prefix}${name}${schema.items ? '[]' : ''}.`),
    ];
  });
}

function reasonLinks(reasons: readonly Reason[]): Html[] {
  return reasons.map(
    (reason, index) => html`${index > 0 && ', '}<a href="#reason-${reason}"><code>${reason}</code></a>`,
  );
}

function card(operation: Operation): Html {
  const { name, description, auth, effect, tool, price, failures = [], output } = operation;
  const { method, path } = routeOf(operation);
  const tags = [
    tool !== false && 'MCP tool',
    AUTH_TAGS[auth],
    effect === 'money' && 'moves money',
    price && 'x402',
  ];
  const takes = argumentsOf(operation);
  return html`<article id="${name}">
<header><h3><a href="#${name}">${name}</a></h3>${tags.map((tag) => tag && html`<span class="tag">${tag}</span>`)}</header>
<p><code><b class="method ${method}">${method}</b> ${path}</code></p>
<p>${description}${price && ` Price: ${price}`}</p>
${takes.length > 0 && html`<h4>Arguments</h4>${table(fieldRows(takes))}`}
${answersJson(operation) && html`<details><summary>Result</summary>${table(fieldRows(fieldsIn(jsonSchemaOf(output))))}</details>`}
${failures.length > 0 && html`<h4>Fails as ${errorNameOf(operation)}</h4>${reasonLinks(failures)}`}
</article>`;
}

export function referencePage(): Html {
  const sections = groups();
  const heading = (title: string): Html => html`<h2 id="group-${title.toLowerCase()}">${title}</h2>`;
  const link = (title: string): Html =>
    html`<a class="group" href="#group-${title.toLowerCase()}">${title}</a>`;
  const reasons = Object.entries(REASONS).map(([reason, { status, message }]): [Html, string] => [
    html`<code id="reason-${reason}">${reason}</code> <small>${status}</small>`,
    message,
  ]);
  return html`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>lastbid API</title>
<link rel="icon" href="data:,">
<style>${raw(STYLE)}</style>
</head>
<body>
<nav aria-label="Contents">
${link('Conventions')}
${sections.map(([group, members]) => [link(group), members.map(({ name }) => html`<a href="#${name}">${name}</a>`)])}
${link('Transports')}${link('Errors')}
</nav>
<main>
<h1>lastbid API</h1>
<p>${SUMMARY}</p>
<p><small>Version ${VERSION}</small> · <a href="/">Dashboard</a> · <a href="/openapi.json">OpenAPI</a> · <a href="/llms.txt">Guide for models</a></p>
${heading('Conventions')}${table(Object.entries(CONVENTIONS).map(([title, text]) => [title, prose(text)]))}
${sections.map(([group, members]) => [heading(group), members.map(card)])}
${heading('Transports')}${table(Object.entries(OTHER_ROUTES).map(([route, text]) => [html`<code>${route}</code>`, text]))}
${heading('Errors')}<p>Any call may fail with ${reasonLinks(COMMON_FAILURES)}.</p>${table(reasons)}
</main>
</body>
</html>`;
}
