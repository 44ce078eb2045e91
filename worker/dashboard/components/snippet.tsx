import { useEffect, useRef, useState } from 'preact/hooks';

export function Snippet({ caption, code }: { caption: string; code: string }) {
  const [label, setLabel] = useState('Copy');
  const block = useRef<HTMLPreElement>(null);

  useEffect(() => {
    if (label === 'Copy') return;
    const timer = setTimeout(() => setLabel('Copy'), 2000);
    return () => clearTimeout(timer);
  }, [label]);

  async function copy(): Promise<void> {
    try {
      await navigator.clipboard.writeText(code);
      setLabel('Copied');
    } catch {
      // The clipboard is closed to pages served over plain http.
      if (block.current) getSelection()?.selectAllChildren(block.current);
      setLabel('Selected');
    }
  }

  return (
    <figure class="snippet">
      <figcaption>
        {caption}
        <button type="button" class="button small" onClick={copy} aria-live="polite">
          {label}
        </button>
      </figcaption>
      <pre ref={block} class={code.includes('\n') ? 'lines' : undefined}>
        {code}
      </pre>
    </figure>
  );
}
