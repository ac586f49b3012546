// Runs a firmware image in rp2040js, with its link on standard input and output: node rp2040.js firmware.bin
const fs = require("fs");
const { Simulator } = require("rp2040js");

const FLASH = 0x10000000;
const mcu = new Simulator().rp2040;
mcu.flash.set(fs.readFileSync(process.argv[2]));

const received = Buffer.alloc(4096);
let length = 0, next = 0, sent = [];

function nextByte() {
  if (next === length) {
    fs.writeSync(1, Buffer.from(sent));
    [sent, next, length] = [[], 0, fs.readSync(0, received)];
    if (!length) process.exit();
  }
  return received[next++];
}

mcu.peripherals[0x40070] = {
  readUint32: (offset) => (offset ? mcu.core.cycles >>> 0 : nextByte()),
  writeUint32Atomic: (_offset, byte) => sent.push(byte),
};
mcu.core.SP = mcu.readUint32(FLASH);
mcu.core.PC = mcu.readUint32(FLASH + 4) & ~1;
for (;;) mcu.core.executeInstruction();
