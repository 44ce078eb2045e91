import { useId } from 'preact/hooks';

type Props<T extends string> = {
  label: string;
  options: Record<NoInfer<T>, string>;
  value: T;
  onChange(value: NoInfer<T>): void;
};

/** Radio buttons drawn as one control, so that the arrow keys work as they do natively. */
export function Choice<T extends string>({ label, options, value, onChange }: Props<T>) {
  const name = useId();
  return (
    <fieldset class="choice" aria-label={label}>
      {(Object.keys(options) as T[]).map((option) => (
        <label key={option}>
          <input type="radio" name={name} checked={option === value} onChange={() => onChange(option)} />
          {options[option]}
        </label>
      ))}
    </fieldset>
  );
}
