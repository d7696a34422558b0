/** Slots of text in shared memory. Browsers' `TextDecoder` refuses such memory, so it holds UTF-16. */
export class SharedText {
  private readonly units: Uint16Array;

  /** Each slot is `slotLength` units long, and its first unit holds the length of its text. */
  constructor(
    readonly memory: SharedArrayBuffer,
    private readonly slotLength: number,
    byteOffset = 0,
  ) {
    this.units = new Uint16Array(memory, byteOffset);
  }

  static bytesFor(slots: number, slotLength: number): number {
    return slots * slotLength * Uint16Array.BYTES_PER_ELEMENT;
  }

  /** `text` must be shorter than a slot. */
  write(slot: number, text: string): void {
    const { units } = this;
    let at = slot * this.slotLength;
    units[at++] = text.length;
    for (let index = 0; index < text.length; index++) units[at++] = text.charCodeAt(index);
  }

  read(slot: number): string {
    const at = slot * this.slotLength;
    const units = this.units.subarray(at + 1, at + 1 + (this.units[at] as number));
    return Reflect.apply(String.fromCharCode, undefined, units) as string;
  }
}
