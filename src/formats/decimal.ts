// Fixed-point decimals, as Debezium and Parquet hold them: an integer, and the digits that follow the point.

/** A double holds any decimal of this many digits. */
export const EXACT_DIGITS = 15;

/** Big-endian two's complement. */
export function integerOfBytes(bytes: Uint8Array): bigint {
  return BigInt.asIntN(8 * bytes.length, BigInt(`0x0${Buffer.from(bytes).toString('hex')}`));
}

/** A number if one can hold every digit, and otherwise the digits as text. */
export function decimalOf(unscaled: bigint, scale: number): number | string {
  const digits = String(unscaled < 0n ? -unscaled : unscaled).padStart(scale + 1, '0');
  const whole = scale > 0 ? digits.slice(0, -scale) : digits + '0'.repeat(-scale);
  const fraction = scale > 0 ? `.${digits.slice(-scale)}` : '';
  const text = `${unscaled < 0n ? '-' : ''}${whole}${fraction}`;
  const significant = (whole + fraction.slice(1).replace(/0+$/, '')).replace(/^0+/, '');
  return significant.length <= EXACT_DIGITS ? Number(text) : text;
}
