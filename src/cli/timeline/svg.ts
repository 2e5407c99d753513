// Just enough SVG. Every attribute and all text is escaped, so users' data can never become markup.

export type Attributes = Record<string, string | number>;

function escape(text: string): string {
  return text
    .replace(/[\p{Cc}\p{Cs}\uFFFE\uFFFF]/gu, '\uFFFD')
    .replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** `children` are elements, never text. */
export function element(name: string, attributes: Attributes, children: readonly string[] = []): string {
  const written = Object.entries(attributes).map(
    ([attribute, value]) =>
      ` ${attribute}="${typeof value === 'number' ? Number(value.toFixed(2)) : escape(value)}"`,
  );
  return `<${name}${written.join('')}>${children.join('\n')}</${name}>`;
}

export function text(content: string, attributes: Attributes): string {
  return element('text', attributes, [escape(content)]);
}

/** Shown on hovering over its parent. */
export function tooltip(content: string): string {
  return element('title', {}, [escape(content)]);
}
