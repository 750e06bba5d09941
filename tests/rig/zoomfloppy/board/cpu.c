#include "tests/rig/zoomfloppy/board/cpu.h"

#define STACK 0x100
#define BREAK_VECTOR 0xFFFE

/* clang-format off */
enum operation {
    /* These read their operand, and take a cycle more where indexing crosses a page. */
    ADC, AND, BIT, CMP, CPX, CPY, EOR, LDA, LDX, LDY, ORA, SBC,
    /* These change memory or the accumulator. */
    ASL, DEC, INC, LSR, ROL, ROR,
    BCC, BCS, BEQ, BMI, BNE, BPL, BVC, BVS,
    BRK, CLC, CLD, CLI, CLV, DEX, DEY, INX, INY, JMP, JSR, NOP, PHA, PHP, PLA, PLP, RTI, RTS, SEC,
    SED, SEI, STA, STX, STY, TAX, TAY, TSX, TXA, TXS, TYA,
};

enum mode { NONE, IMM, ZP, ZP_X, ZP_Y, ABS, ABS_X, ABS_Y, IND, IND_X, IND_Y };

static const struct instruction {
    uint8_t operation, mode, cycles;
} instructions[256] = {
    [0x00] = {BRK, NONE, 7},   [0x01] = {ORA, IND_X, 6},  [0x05] = {ORA, ZP, 3},
    [0x06] = {ASL, ZP, 5},     [0x08] = {PHP, NONE, 3},   [0x09] = {ORA, IMM, 2},
    [0x0A] = {ASL, NONE, 2},   [0x0D] = {ORA, ABS, 4},    [0x0E] = {ASL, ABS, 6},
    [0x10] = {BPL, IMM, 2},    [0x11] = {ORA, IND_Y, 5},  [0x15] = {ORA, ZP_X, 4},
    [0x16] = {ASL, ZP_X, 6},   [0x18] = {CLC, NONE, 2},   [0x19] = {ORA, ABS_Y, 4},
    [0x1D] = {ORA, ABS_X, 4},  [0x1E] = {ASL, ABS_X, 7},  [0x20] = {JSR, ABS, 6},
    [0x21] = {AND, IND_X, 6},  [0x24] = {BIT, ZP, 3},     [0x25] = {AND, ZP, 3},
    [0x26] = {ROL, ZP, 5},     [0x28] = {PLP, NONE, 4},   [0x29] = {AND, IMM, 2},
    [0x2A] = {ROL, NONE, 2},   [0x2C] = {BIT, ABS, 4},    [0x2D] = {AND, ABS, 4},
    [0x2E] = {ROL, ABS, 6},    [0x30] = {BMI, IMM, 2},    [0x31] = {AND, IND_Y, 5},
    [0x35] = {AND, ZP_X, 4},   [0x36] = {ROL, ZP_X, 6},   [0x38] = {SEC, NONE, 2},
    [0x39] = {AND, ABS_Y, 4},  [0x3D] = {AND, ABS_X, 4},  [0x3E] = {ROL, ABS_X, 7},
    [0x40] = {RTI, NONE, 6},   [0x41] = {EOR, IND_X, 6},  [0x45] = {EOR, ZP, 3},
    [0x46] = {LSR, ZP, 5},     [0x48] = {PHA, NONE, 3},   [0x49] = {EOR, IMM, 2},
    [0x4A] = {LSR, NONE, 2},   [0x4C] = {JMP, ABS, 3},    [0x4D] = {EOR, ABS, 4},
    [0x4E] = {LSR, ABS, 6},    [0x50] = {BVC, IMM, 2},    [0x51] = {EOR, IND_Y, 5},
    [0x55] = {EOR, ZP_X, 4},   [0x56] = {LSR, ZP_X, 6},   [0x58] = {CLI, NONE, 2},
    [0x59] = {EOR, ABS_Y, 4},  [0x5D] = {EOR, ABS_X, 4},  [0x5E] = {LSR, ABS_X, 7},
    [0x60] = {RTS, NONE, 6},   [0x61] = {ADC, IND_X, 6},  [0x65] = {ADC, ZP, 3},
    [0x66] = {ROR, ZP, 5},     [0x68] = {PLA, NONE, 4},   [0x69] = {ADC, IMM, 2},
    [0x6A] = {ROR, NONE, 2},   [0x6C] = {JMP, IND, 5},    [0x6D] = {ADC, ABS, 4},
    [0x6E] = {ROR, ABS, 6},    [0x70] = {BVS, IMM, 2},    [0x71] = {ADC, IND_Y, 5},
    [0x75] = {ADC, ZP_X, 4},   [0x76] = {ROR, ZP_X, 6},   [0x78] = {SEI, NONE, 2},
    [0x79] = {ADC, ABS_Y, 4},  [0x7D] = {ADC, ABS_X, 4},  [0x7E] = {ROR, ABS_X, 7},
    [0x81] = {STA, IND_X, 6},  [0x84] = {STY, ZP, 3},     [0x85] = {STA, ZP, 3},
    [0x86] = {STX, ZP, 3},     [0x88] = {DEY, NONE, 2},   [0x8A] = {TXA, NONE, 2},
    [0x8C] = {STY, ABS, 4},    [0x8D] = {STA, ABS, 4},    [0x8E] = {STX, ABS, 4},
    [0x90] = {BCC, IMM, 2},    [0x91] = {STA, IND_Y, 6},  [0x94] = {STY, ZP_X, 4},
    [0x95] = {STA, ZP_X, 4},   [0x96] = {STX, ZP_Y, 4},   [0x98] = {TYA, NONE, 2},
    [0x99] = {STA, ABS_Y, 5},  [0x9A] = {TXS, NONE, 2},   [0x9D] = {STA, ABS_X, 5},
    [0xA0] = {LDY, IMM, 2},    [0xA1] = {LDA, IND_X, 6},  [0xA2] = {LDX, IMM, 2},
    [0xA4] = {LDY, ZP, 3},     [0xA5] = {LDA, ZP, 3},     [0xA6] = {LDX, ZP, 3},
    [0xA8] = {TAY, NONE, 2},   [0xA9] = {LDA, IMM, 2},    [0xAA] = {TAX, NONE, 2},
    [0xAC] = {LDY, ABS, 4},    [0xAD] = {LDA, ABS, 4},    [0xAE] = {LDX, ABS, 4},
    [0xB0] = {BCS, IMM, 2},    [0xB1] = {LDA, IND_Y, 5},  [0xB4] = {LDY, ZP_X, 4},
    [0xB5] = {LDA, ZP_X, 4},   [0xB6] = {LDX, ZP_Y, 4},   [0xB8] = {CLV, NONE, 2},
    [0xB9] = {LDA, ABS_Y, 4},  [0xBA] = {TSX, NONE, 2},   [0xBC] = {LDY, ABS_X, 4},
    [0xBD] = {LDA, ABS_X, 4},  [0xBE] = {LDX, ABS_Y, 4},  [0xC0] = {CPY, IMM, 2},
    [0xC1] = {CMP, IND_X, 6},  [0xC4] = {CPY, ZP, 3},     [0xC5] = {CMP, ZP, 3},
    [0xC6] = {DEC, ZP, 5},     [0xC8] = {INY, NONE, 2},   [0xC9] = {CMP, IMM, 2},
    [0xCA] = {DEX, NONE, 2},   [0xCC] = {CPY, ABS, 4},    [0xCD] = {CMP, ABS, 4},
    [0xCE] = {DEC, ABS, 6},    [0xD0] = {BNE, IMM, 2},    [0xD1] = {CMP, IND_Y, 5},
    [0xD5] = {CMP, ZP_X, 4},   [0xD6] = {DEC, ZP_X, 6},   [0xD8] = {CLD, NONE, 2},
    [0xD9] = {CMP, ABS_Y, 4},  [0xDD] = {CMP, ABS_X, 4},  [0xDE] = {DEC, ABS_X, 7},
    [0xE0] = {CPX, IMM, 2},    [0xE1] = {SBC, IND_X, 6},  [0xE4] = {CPX, ZP, 3},
    [0xE5] = {SBC, ZP, 3},     [0xE6] = {INC, ZP, 5},     [0xE8] = {INX, NONE, 2},
    [0xE9] = {SBC, IMM, 2},    [0xEA] = {NOP, NONE, 2},   [0xEC] = {CPX, ABS, 4},
    [0xED] = {SBC, ABS, 4},    [0xEE] = {INC, ABS, 6},    [0xF0] = {BEQ, IMM, 2},
    [0xF1] = {SBC, IND_Y, 5},  [0xF5] = {SBC, ZP_X, 4},   [0xF6] = {INC, ZP_X, 6},
    [0xF8] = {SED, NONE, 2},   [0xF9] = {SBC, ABS_Y, 4},  [0xFD] = {SBC, ABS_X, 4},
    [0xFE] = {INC, ABS_X, 7},
};
/* clang-format on */

static inline void spend(struct rig_cpu *cpu, unsigned cycles)
{
    cpu->cycles += cycles;
    cpu->now_ns += (uint64_t)cycles * cpu->cycle_ns;
}

static inline uint8_t load(struct rig_cpu *cpu, uint16_t address)
{
    return address < cpu->ram_size ? cpu->ram[address] : cpu->read(cpu->context, address);
}

static inline void store(struct rig_cpu *cpu, uint16_t address, uint8_t value)
{
    if (address < cpu->ram_size)
        cpu->ram[address] = value;
    else
        cpu->write(cpu->context, address, value);
}

/* A pointer's second byte never comes from the next page. */
static uint16_t load_pointer(struct rig_cpu *cpu, uint16_t address)
{
    unsigned low = load(cpu, address);
    return (uint16_t)(low | load(cpu, (address & 0xFF00) | ((address + 1) & 0xFF)) << 8);
}

static inline uint8_t fetch(struct rig_cpu *cpu)
{
    return load(cpu, cpu->pc++);
}

static inline uint16_t fetch_word(struct rig_cpu *cpu)
{
    unsigned low = fetch(cpu);
    return (uint16_t)(low | fetch(cpu) << 8);
}

static void push(struct rig_cpu *cpu, unsigned value)
{
    cpu->ram[STACK + cpu->sp--] = (uint8_t)value;
}

static uint8_t pull(struct rig_cpu *cpu)
{
    return cpu->ram[STACK + ++cpu->sp];
}

static uint16_t pull_word(struct rig_cpu *cpu)
{
    unsigned low = pull(cpu);
    return (uint16_t)(low | pull(cpu) << 8);
}

static inline uint8_t test(struct rig_cpu *cpu, unsigned value)
{
    cpu->negative = value & 0x80;
    cpu->zero = !(value & 0xFF);
    return (uint8_t)value;
}

static inline void set_overflow(struct rig_cpu *cpu, bool value)
{
    cpu->overflow = value;
    cpu->overflow_ns = cpu->now_ns;
}

/* The pin is only looked at when the flag is, which lets the disk be emulated on demand. */
static void sample_overflow_pin(struct rig_cpu *cpu)
{
    if (!cpu->overflow && cpu->overflow_edge)
        cpu->overflow = cpu->overflow_edge(cpu->context) > cpu->overflow_ns;
}

static void push_flags(struct rig_cpu *cpu)
{
    sample_overflow_pin(cpu);
    push(cpu, cpu->negative << 7 | cpu->overflow << 6 | 0x30 | cpu->decimal << 3 |
                  cpu->masked << 2 | cpu->zero << 1 | cpu->carry);
}

static void pull_flags(struct rig_cpu *cpu)
{
    uint8_t flags = pull(cpu);
    cpu->negative = flags & 0x80;
    set_overflow(cpu, flags & 0x40);
    cpu->decimal = flags & 0x08;
    cpu->masked = flags & 0x04;
    cpu->zero = flags & 0x02;
    cpu->carry = flags & 0x01;
}

static uint16_t indexed(struct rig_cpu *cpu, uint16_t base, uint8_t index, bool reading)
{
    uint16_t address = (uint16_t)(base + index);
    if (reading && (address ^ base) & 0xFF00)
        spend(cpu, 1);
    return address;
}

static inline uint16_t operand_address(struct rig_cpu *cpu, enum mode mode, bool reading)
{
    switch (mode) {
    case IMM:
        return cpu->pc++;
    case ZP:
        return fetch(cpu);
    case ZP_X:
        return (uint8_t)(fetch(cpu) + cpu->x);
    case ZP_Y:
        return (uint8_t)(fetch(cpu) + cpu->y);
    case ABS:
        return fetch_word(cpu);
    case ABS_X:
        return indexed(cpu, fetch_word(cpu), cpu->x, reading);
    case ABS_Y:
        return indexed(cpu, fetch_word(cpu), cpu->y, reading);
    case IND:
        return load_pointer(cpu, fetch_word(cpu));
    case IND_X:
        return load_pointer(cpu, (uint8_t)(fetch(cpu) + cpu->x));
    case IND_Y:
        return indexed(cpu, load_pointer(cpu, fetch(cpu)), cpu->y, reading);
    default:
        return 0;
    }
}

static void add_binary(struct rig_cpu *cpu, uint8_t value)
{
    unsigned sum = cpu->a + value + cpu->carry;
    set_overflow(cpu, ~(cpu->a ^ value) & (cpu->a ^ sum) & 0x80);
    cpu->carry = sum > 0xFF;
    cpu->a = test(cpu, sum);
}

/* In decimal mode only the carry and the result are defined. */
static void add(struct rig_cpu *cpu, uint8_t value)
{
    int low = (cpu->a & 15) + (value & 15) + cpu->carry, high = (cpu->a >> 4) + (value >> 4);
    add_binary(cpu, value);
    if (!cpu->decimal)
        return;
    high += low > 9;
    cpu->carry = high > 9;
    cpu->a = (uint8_t)((high + 6 * (high > 9)) << 4 | ((low + 6 * (low > 9)) & 15));
}

static void subtract(struct rig_cpu *cpu, uint8_t value)
{
    int low = (cpu->a & 15) - (value & 15) - !cpu->carry, high = (cpu->a >> 4) - (value >> 4);
    add_binary(cpu, (uint8_t)~value);
    if (!cpu->decimal)
        return;
    high -= low < 0;
    cpu->a = (uint8_t)(((high - 6 * (high < 0)) & 15) << 4 | ((low - 6 * (low < 0)) & 15));
}

static void compare(struct rig_cpu *cpu, uint8_t held, uint8_t value)
{
    cpu->carry = held >= value;
    test(cpu, (unsigned)(held - value));
}

static inline void use_operand(struct rig_cpu *cpu, enum operation operation, uint8_t value)
{
    switch (operation) {
    case ADC:
        add(cpu, value);
        break;
    case SBC:
        subtract(cpu, value);
        break;
    case AND:
        cpu->a = test(cpu, cpu->a & value);
        break;
    case EOR:
        cpu->a = test(cpu, cpu->a ^ value);
        break;
    case ORA:
        cpu->a = test(cpu, cpu->a | value);
        break;
    case CMP:
        compare(cpu, cpu->a, value);
        break;
    case CPX:
        compare(cpu, cpu->x, value);
        break;
    case CPY:
        compare(cpu, cpu->y, value);
        break;
    case LDA:
        cpu->a = test(cpu, value);
        break;
    case LDX:
        cpu->x = test(cpu, value);
        break;
    case LDY:
        cpu->y = test(cpu, value);
        break;
    default:
        cpu->negative = value & 0x80;
        set_overflow(cpu, value & 0x40);
        cpu->zero = !(value & cpu->a);
    }
}

static inline uint8_t modify(struct rig_cpu *cpu, enum operation operation, unsigned value)
{
    if (operation == DEC || operation == INC)
        return test(cpu, operation == DEC ? value - 1 : value + 1);
    unsigned entering = (operation == ROL || operation == ROR) && cpu->carry;
    bool left = operation == ASL || operation == ROL;
    cpu->carry = value & (left ? 0x80 : 1);
    return test(cpu, left ? value << 1 | entering : value >> 1 | entering << 7);
}

static inline bool branch_taken(const struct rig_cpu *cpu, enum operation operation)
{
    switch (operation) {
    case BCC:
        return !cpu->carry;
    case BCS:
        return cpu->carry;
    case BEQ:
        return cpu->zero;
    case BNE:
        return !cpu->zero;
    case BMI:
        return cpu->negative;
    case BPL:
        return !cpu->negative;
    case BVC:
        return !cpu->overflow;
    default:
        return cpu->overflow;
    }
}

static inline void branch(struct rig_cpu *cpu, uint8_t offset)
{
    uint16_t target = (uint16_t)(cpu->pc + (offset ^ 0x80) - 0x80);
    spend(cpu, (target ^ cpu->pc) & 0xFF00 ? 2 : 1);
    cpu->pc = target;
}

static void take_break(struct rig_cpu *cpu)
{
    cpu->pc++;
    push(cpu, cpu->pc >> 8);
    push(cpu, cpu->pc);
    push_flags(cpu);
    cpu->masked = true;
    cpu->pc = load_pointer(cpu, BREAK_VECTOR);
}

static inline void execute(struct rig_cpu *cpu, enum operation operation, uint16_t address)
{
    /* clang-format off */
    switch (operation) {
    case STA: store(cpu, address, cpu->a); break;
    case STX: store(cpu, address, cpu->x); break;
    case STY: store(cpu, address, cpu->y); break;
    case CLC: cpu->carry = false; break;
    case SEC: cpu->carry = true; break;
    case CLD: cpu->decimal = false; break;
    case SED: cpu->decimal = true; break;
    case CLI: cpu->masked = false; break;
    case SEI: cpu->masked = true; break;
    case CLV: set_overflow(cpu, false); break;
    case DEX: cpu->x = test(cpu, cpu->x - 1u); break;
    case DEY: cpu->y = test(cpu, cpu->y - 1u); break;
    case INX: cpu->x = test(cpu, cpu->x + 1u); break;
    case INY: cpu->y = test(cpu, cpu->y + 1u); break;
    case TAX: cpu->x = test(cpu, cpu->a); break;
    case TAY: cpu->y = test(cpu, cpu->a); break;
    case TSX: cpu->x = test(cpu, cpu->sp); break;
    case TXA: cpu->a = test(cpu, cpu->x); break;
    case TYA: cpu->a = test(cpu, cpu->y); break;
    case TXS: cpu->sp = cpu->x; break;
    case PHA: push(cpu, cpu->a); break;
    case PLA: cpu->a = test(cpu, pull(cpu)); break;
    case PHP: push_flags(cpu); break;
    case PLP: pull_flags(cpu); break;
    case JMP: cpu->pc = address; break;
    case JSR: rig_cpu_call(cpu, address, cpu->pc); break;
    case RTS: rig_cpu_return(cpu); break;
    case RTI: pull_flags(cpu); cpu->pc = pull_word(cpu); break;
    case BRK: take_break(cpu); break;
    default: break;
    }
    /* clang-format on */
}

unsigned rig_cpu_next_cycles(const struct rig_cpu *cpu)
{
    return cpu->pc < cpu->ram_size ? instructions[cpu->ram[cpu->pc]].cycles : 0;
}

void rig_cpu_step(struct rig_cpu *cpu)
{
    const struct instruction *instruction = &instructions[fetch(cpu)];
    enum operation operation = instruction->operation;
    if (operation == BVC || operation == BVS)
        sample_overflow_pin(cpu);
    spend(cpu, instruction->cycles);
    uint16_t address = operand_address(cpu, instruction->mode, operation <= SBC);

    if (operation <= SBC)
        use_operand(cpu, operation, load(cpu, address));
    else if (operation <= ROR && instruction->mode == NONE)
        cpu->a = modify(cpu, operation, cpu->a);
    else if (operation <= ROR)
        store(cpu, address, modify(cpu, operation, load(cpu, address)));
    else if (operation > BVS)
        execute(cpu, operation, address);
    else if (branch_taken(cpu, operation))
        branch(cpu, load(cpu, address));
}

void rig_cpu_call(struct rig_cpu *cpu, uint16_t address, uint16_t back)
{
    push(cpu, (back - 1u) >> 8);
    push(cpu, back - 1u);
    cpu->pc = address;
}

void rig_cpu_return(struct rig_cpu *cpu)
{
    cpu->pc = (uint16_t)(pull_word(cpu) + 1);
}
