import { useName } from '../data/names.ts';
import { useStore } from '../data/store.ts';
import { shortAddress } from '../format/text.ts';
import { session } from '../wallet/session.ts';

/** A colour of the wallet's own, to follow it from one list to the next. */
export function hueOf(address: string): number {
  return [...address].reduce((hash, letter) => (hash * 31 + letter.charCodeAt(0)) % 360, 7);
}

export function Avatar({ address }: { address: string }) {
  const style = { '--hue': hueOf(address), '--second-hue': hueOf(address.slice(0, 16)) };
  return <span class="avatar" style={style} aria-hidden="true" />;
}

export function Player({ address, name: given }: { address: string; name?: string | null }) {
  const name = useName(address, given);
  const isYou = useStore(session)?.address === address;
  return (
    <a class="player" href={`#/wallets/${address}`} title={address}>
      <Avatar address={address} />
      <span class={name || isYou ? 'label' : 'label mono'}>
        {isYou ? 'You' : (name ?? shortAddress(address))}
      </span>
    </a>
  );
}
