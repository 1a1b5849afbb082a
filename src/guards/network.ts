import { isIPv6 } from 'node:net';

/**
 * What one caller's addresses have in common. An IPv6 host may use any address of its /64 network. An IPv4 address is
 * the same in its IPv6 form, and the port that some proxies add does not count. @internal
 */
export function networkOf(address: string): string {
  const host = (/^\[(.*)\](?::\d+)?$/.exec(address) ?? /^([\d.]+):\d+$/.exec(address))?.[1] ?? address;
  if (!isIPv6(host)) return host;
  const groups = groupsOf(host);
  if (!groups.join(':').startsWith('0:0:0:0:0:ffff:')) return `${groups.slice(0, 4).join(':')}::/64`;
  return groups.slice(6).map((group) => parseInt(group, 16)).flatMap((pair) => [pair >> 8, pair & 255]).join('.');
}

/** The eight groups of an IPv6 address. A URL spells each in one way, and takes no zone. */
function groupsOf(address: string): string[] {
  const { hostname } = new URL(`http://[${address.split('%')[0]}]`);
  const [head, tail = []] = hostname.slice(1, -1).split('::').map((half) => half.split(':').filter(Boolean));
  return [...head, ...Array<string>(8 - head.length - tail.length).fill('0'), ...tail];
}
