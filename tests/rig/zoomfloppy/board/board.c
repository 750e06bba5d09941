/* Wires the chips to each other, the bus and the cable. */
#include "tests/rig/zoomfloppy/board.h"

#include <stdlib.h>
#include <string.h>

#include "tests/rig/zoomfloppy/board/cia.h"
#include "tests/rig/zoomfloppy/board/cpu.h"
#include "tests/rig/zoomfloppy/board/head.h"
#include "tests/rig/zoomfloppy/board/via.h"
#include "usb/xum1541/protocol.h"

#define DOS_STACK_TOP 0x45
#define INDEX_HOLE_TURNS 0.02
/* How long the cable's charge keeps a byte after the adapter lets go. nibtools, which works on
 * real drives, reads it up to 2.6 us late. */
#define PORT_HOLD_NS 3000
#define CONTENTION_LIMIT_NS 1000000

enum bus_port {
    DATA_IN = 0x01,
    DATA_OUT = 0x02,
    CLK_IN = 0x04,
    CLK_OUT = 0x08,
    ATN_ACKNOWLEDGE = 0x10,
    UNIT_SHIFT = 5,
    ATN_IN = 0x80,
};

enum port_1571 {
    OFF_TRACK_1 = 0x01,
    FAST_SERIAL_OUT = 0x02,
    SECOND_SIDE = 0x04,
    TWO_MHZ = 0x20,
    NO_BYTE_READY = 0x80,
};

enum disk_port {
    STEPPER = 0x03,
    MOTOR = 0x04,
    UNPROTECTED = 0x10,
    ZONE_SHIFT = 5,
    NO_SYNC = 0x80,
};

enum chip {
    NO_CHIP,
    BUS_VIA,
    DISK_VIA,
    FLOPPY_CONTROLLER,
    CIA,
    ROM,
};

struct rig_board {
    struct rig_chassis *chassis;
    struct rig_cpu cpu;
    struct rig_via bus_via, disk_via;
    struct rig_cia cia;
    struct rig_head head;
    uint8_t port_wires; /* those of the parallel cable that connect */
    bool srq_wire;
    bool running;
    uint64_t now_ns; /* the processor's own clock may lag by part of an instruction */
    unsigned adapter_pulls_seen;
    uint8_t held_port;
    uint64_t port_held_until_ns; /* UINT64_MAX while the adapter drives it */
    uint64_t byte_taken_ns, contention_ns;
    bool contended;
};

static inline enum chip chip_at(const struct rig_board *board, uint16_t address)
{
    if (address >= RIG_BOARD_ROM_START)
        return ROM;
    if (board->chassis->is_1571 && address >= 0x2000)
        return address < 0x4000 ? FLOPPY_CONTROLLER : CIA;
    if ((address & 0x1800) != 0x1800)
        return NO_CHIP;
    return address & 0x400 ? DISK_VIA : BUS_VIA;
}

static unsigned control_1571(const struct rig_board *board)
{
    return board->chassis->is_1571 ? rig_via_output(&board->bus_via, RIG_VIA_PORT_A) : 0;
}

static void drive_bus(struct rig_board *board)
{
    struct rig_chassis *chassis = board->chassis;
    unsigned port = rig_via_output(&board->bus_via, RIG_VIA_PORT_B), pulls = 0;
    if (port & DATA_OUT || !(port & ATN_ACKNOWLEDGE) != !(chassis->adapter_pulls & XUM_ATN))
        pulls |= XUM_DATA;
    if (port & CLK_OUT)
        pulls |= XUM_CLK;
    if (control_1571(board) & FAST_SERIAL_OUT)
        pulls |= (board->cia.data_low ? XUM_DATA : 0) |
                 (board->cia.clock_low && board->srq_wire ? XUM_SRQ : 0);
    if (board->running)
        chassis->drive_pulls = pulls;
}

static uint8_t port_direction(const struct rig_board *board)
{
    return board->chassis->is_1571 ? board->cia.registers[RIG_CIA_DIRECTION_B]
                                   : board->bus_via.registers[RIG_VIA_DIRECTION_A];
}

static uint8_t port_output(const struct rig_board *board)
{
    if (!board->chassis->is_1571)
        return rig_via_output(&board->bus_via, RIG_VIA_PORT_A);
    return board->cia.registers[RIG_CIA_PORT_B] | (uint8_t)~port_direction(board);
}

static uint8_t port_at_drive(const struct rig_board *board)
{
    const struct rig_chassis *chassis = board->chassis;
    bool held = board->running && board->cpu.now_ns < board->port_held_until_ns;
    unsigned level = chassis->adapter_drives_port ? chassis->adapter_port
                     : held                       ? board->held_port
                                                  : 0xFF;
    return port_output(board) & (level | ~board->port_wires);
}

uint8_t rig_board_port(const struct rig_board *board)
{
    const struct rig_chassis *chassis = board->chassis;
    return (port_output(board) | ~board->port_wires) &
           (chassis->adapter_drives_port ? chassis->adapter_port : 0xFF);
}

static struct rig_head_controls head_controls(const struct rig_board *board)
{
    unsigned port = rig_via_output(&board->disk_via, RIG_VIA_PORT_B);
    unsigned peripheral = board->disk_via.registers[RIG_VIA_PERIPHERAL];
    return (struct rig_head_controls){
        .phase = (int)(port & STEPPER),
        .zone = (int)(port >> ZONE_SHIFT & 3),
        .side = (control_1571(board) & SECOND_SIDE) != 0,
        .motor = port & MOTOR,
        .writing = (peripheral & 0xE0) == 0xC0,
        .byte_ready_enabled = (peripheral & 0x0E) != 0x0C,
        .port = rig_via_output(&board->disk_via, RIG_VIA_PORT_A),
    };
}

static uint64_t byte_ready_edge(void *context)
{
    struct rig_board *board = context;
    if (board->running)
        rig_head_run(&board->head, board->cpu.now_ns);
    return board->head.byte_ready_ns;
}

static uint8_t bus_via_pins(struct rig_board *board, unsigned number)
{
    const struct rig_chassis *chassis = board->chassis;
    if (number == RIG_VIA_PORT_B) {
        unsigned lines = chassis->adapter_pulls | chassis->drive_pulls;
        return (uint8_t)((lines & XUM_DATA ? DATA_IN : 0) | (lines & XUM_CLK ? CLK_IN : 0) |
                         (lines & XUM_ATN ? ATN_IN : 0) | (chassis->unit & 3) << UNIT_SHIFT);
    }
    if (!chassis->is_1571)
        return port_at_drive(board);
    return (uint8_t)(control_1571(board) & ~(chassis->half_track ? 0 : OFF_TRACK_1) &
                     ~(byte_ready_edge(board) > board->byte_taken_ns ? NO_BYTE_READY : 0));
}

static uint8_t disk_via_pins(struct rig_board *board, unsigned number)
{
    byte_ready_edge(board);
    if (number == RIG_VIA_PORT_B)
        return (uint8_t) ~((board->head.sync ? NO_SYNC : 0) |
                           (board->chassis->write_protected ? UNPROTECTED : 0));
    if (number == RIG_VIA_PORT_A)
        board->byte_taken_ns = board->cpu.now_ns;
    return board->head.byte & rig_via_output(&board->disk_via, RIG_VIA_PORT_A);
}

uint8_t rig_board_peek(struct rig_board *board, uint16_t address)
{
    unsigned number = address & 15;
    switch (chip_at(board, address)) {
    case BUS_VIA:
        return rig_via_read(&board->bus_via, number, bus_via_pins(board, number),
                            board->cpu.cycles);
    case DISK_VIA:
        return rig_via_read(&board->disk_via, number, disk_via_pins(board, number),
                            board->cpu.cycles);
    case CIA:
        return number == RIG_CIA_PORT_B ? port_at_drive(board) : rig_cia_read(&board->cia, number);
    case FLOPPY_CONTROLLER: /* only the index bit of its status */
        return rig_head_angle(&board->head, (double)board->cpu.now_ns) < INDEX_HOLE_TURNS ? 2 : 0;
    case ROM:
        return board->chassis->rom[address - RIG_BOARD_ROM_START];
    default:
        return address >> 8;
    }
}

void rig_board_poke(struct rig_board *board, uint16_t address, uint8_t value)
{
    struct rig_cpu *cpu = &board->cpu;
    enum chip chip = chip_at(board, address);
    unsigned number = address & 15;
    if (chip == BUS_VIA)
        rig_via_write(&board->bus_via, number, value, cpu->cycles);
    else if (chip == DISK_VIA)
        rig_via_write(&board->disk_via, number, value, cpu->cycles);
    else if (chip == CIA)
        rig_cia_write(&board->cia, number, value, cpu->now_ns, cpu->cycle_ns);
    if (chip == DISK_VIA && number == RIG_VIA_PORT_A)
        board->byte_taken_ns = cpu->now_ns;
    drive_bus(board);

    bool port_1571 = chip == BUS_VIA && number != RIG_VIA_PORT_B && board->chassis->is_1571;
    if (board->running && (chip == DISK_VIA || port_1571)) {
        struct rig_head_controls controls = head_controls(board);
        rig_head_control(&board->head, &controls, cpu->now_ns);
        cpu->cycle_ns = control_1571(board) & TWO_MHZ ? 500 : 1000;
    }
}

static uint8_t cpu_read(void *context, uint16_t address)
{
    return rig_board_peek(context, address);
}

static void cpu_write(void *context, uint16_t address, uint8_t value)
{
    rig_board_poke(context, address, value);
}

static void halt(struct rig_board *board)
{
    rig_head_stop(&board->head, board->now_ns);
    board->running = false;
}

/* Sets the ports to what the DOS has made of the drive. */
static void show_chassis(struct rig_board *board)
{
    const struct rig_chassis *chassis = board->chassis;
    uint8_t *disk = &board->disk_via.registers[RIG_VIA_PORT_B];
    *disk = (uint8_t)((*disk & ~(STEPPER | MOTOR)) | (chassis->half_track & STEPPER) |
                      (chassis->motor ? MOTOR : 0));
    board->bus_via.registers[RIG_VIA_PORT_B] = 0;
    if (chassis->is_1571)
        board->bus_via.registers[RIG_VIA_PORT_A] =
            (chassis->side ? SECOND_SIDE : 0) | (chassis->native_mode ? TWO_MHZ : 0);
    board->cpu.cycle_ns = control_1571(board) & TWO_MHZ ? 500 : 1000;
}

void rig_board_reset(struct rig_board *board)
{
    halt(board);
    board->bus_via =
        (struct rig_via){.registers = {[RIG_VIA_DIRECTION_B] = DATA_OUT | CLK_OUT | ATN_ACKNOWLEDGE,
                                       [RIG_VIA_DIRECTION_A] = board->chassis->is_1571 ? 0x66 : 0,
                                       [RIG_VIA_PERIPHERAL] = 0x01},
                         .enables = RIG_VIA_FLAG_CA1};
    board->disk_via = (struct rig_via){.registers = {[RIG_VIA_PORT_B] = 3 << ZONE_SHIFT,
                                                     [RIG_VIA_DIRECTION_B] = 0x6F,
                                                     [RIG_VIA_AUXILIARY] = 0x41,
                                                     [RIG_VIA_PERIPHERAL] = 0xEC}};
    board->cia = (struct rig_cia){.enables = 0x08};
    show_chassis(board);
}

void rig_board_call(struct rig_board *board, uint16_t address, uint64_t now_ns)
{
    show_chassis(board);
    board->now_ns = board->cpu.now_ns = now_ns;
    board->contention_ns = UINT64_MAX;
    board->cpu.sp = DOS_STACK_TOP;
    rig_cpu_call(&board->cpu, address, RIG_BOARD_RETURN);
    board->adapter_pulls_seen = board->chassis->adapter_pulls;
    struct rig_head_controls controls = head_controls(board);
    rig_head_start(&board->head, &controls, now_ns);
    board->running = true;
}

void rig_board_return(struct rig_board *board)
{
    rig_cpu_return(&board->cpu);
    board->running = true;
}

/* The adapter changes its pins only between runs. */
static void watch_adapter(struct rig_board *board)
{
    const struct rig_chassis *chassis = board->chassis;
    unsigned pulls = chassis->adapter_pulls, before = board->adapter_pulls_seen;
    board->adapter_pulls_seen = pulls;
    drive_bus(board);
    if (pulls & ~before & XUM_ATN)
        board->bus_via.flags |= RIG_VIA_FLAG_CA1;
    if (before & ~pulls & XUM_SRQ && board->srq_wire && !(control_1571(board) & FAST_SERIAL_OUT))
        rig_cia_clock_in(&board->cia, !((pulls | chassis->drive_pulls) & XUM_DATA));
    if (chassis->adapter_drives_port) {
        board->held_port = chassis->adapter_port;
        board->port_held_until_ns = UINT64_MAX;
    } else if (board->port_held_until_ns == UINT64_MAX) {
        board->port_held_until_ns = board->now_ns + PORT_HOLD_NS;
    }
    if (!chassis->adapter_drives_port || !(port_direction(board) & board->port_wires))
        board->contention_ns = UINT64_MAX;
    else if (board->contention_ns == UINT64_MAX)
        board->contention_ns = board->now_ns;
    else if (board->now_ns - board->contention_ns > CONTENTION_LIMIT_NS)
        board->contended = true;
}

/* An instruction touches the chips in its last cycle, so it runs only once that is due. */
struct rig_board_stop rig_board_run(struct rig_board *board, uint64_t until_ns)
{
    struct rig_cpu *cpu = &board->cpu;
    const unsigned pulls = board->chassis->drive_pulls;
    watch_adapter(board);
    while (board->running && board->chassis->drive_pulls == pulls) {
        unsigned cycles = rig_cpu_next_cycles(cpu);
        uint64_t due_ns = cpu->now_ns + (uint64_t)cycles * cpu->cycle_ns;
        bool edge_first = board->cia.edge_ns && board->cia.edge_ns < due_ns;
        if (edge_first)
            due_ns = board->cia.edge_ns;
        board->now_ns = CBM_MAX(board->now_ns, CBM_MIN(due_ns, until_ns));
        if (due_ns > until_ns)
            break;
        if (edge_first) {
            rig_cia_edge(&board->cia);
            drive_bus(board);
        } else if (cycles) {
            rig_cpu_step(cpu);
        } else {
            halt(board);
        }
    }
    return (struct rig_board_stop){board->now_ns, !board->running, cpu->pc, cpu->a};
}

enum cbm_status rig_board_new(struct rig_chassis *chassis, const struct rig_options *options,
                              struct rig_board **out, struct cbm_error *err)
{
    const char *cable = options->cable ? options->cable : "serial";
    bool parallel = strcmp(cable, "parallel") == 0, srq = strcmp(cable, "srq") == 0;
    if (!parallel && !srq && strcmp(cable, "serial") != 0)
        return cbm_fail(err, CBM_ERR_ARGUMENT, "--cable is serial, parallel or srq, not %s", cable);
    if (srq && !chassis->is_1571)
        return cbm_fail(err, CBM_ERR_ARGUMENT, "--cable srq needs --model 1571");
    struct rig_board *board = calloc(1, sizeof *board);
    if (!board)
        return cbm_fail_nomem(err);
    board->chassis = board->head.chassis = chassis;
    board->port_wires = parallel ? 0xFF : 0;
    board->srq_wire = srq;
    board->cpu = (struct rig_cpu){.ram = chassis->ram,
                                  .ram_size = RIG_BOARD_RAM_SIZE,
                                  .read = cpu_read,
                                  .write = cpu_write,
                                  .overflow_edge = byte_ready_edge,
                                  .context = board};
    rig_board_reset(board);
    *out = board;
    return CBM_OK;
}

enum cbm_status rig_board_set(struct rig_board *board, const char *key, const char *value,
                              struct cbm_error *err)
{
    char *end;
    long number = strtol(value, &end, 0);
    if (end == value || *end)
        number = -1;
    if (strcmp(key, "broken") == 0 && number >= 0 && number <= 0xFF)
        board->port_wires &= (uint8_t)~number;
    else if (strcmp(key, "srq") == 0 && (number == 0 || number == 1))
        board->srq_wire = number && board->chassis->is_1571;
    else if (strcmp(key, "crosstalk") == 0 && (number == 0 || number == 1))
        board->head.crosstalk = number;
    else if (strcmp(key, "jitter") == 0 && number >= 0 && number <= 1500)
        board->head.jitter_ns = (double)number;
    else if (strcmp(key, "head") == 0 && number >= 0 && number <= RIG_HEAD_LAST_HALF_TRACK)
        board->chassis->half_track = (int)number;
    else
        return cbm_fail(err, CBM_ERR_ARGUMENT, "cannot set %s to %s; see --help", key, value);
    return CBM_OK;
}

enum cbm_status rig_board_free(struct rig_board *board, struct cbm_error *err)
{
    if (!board)
        return CBM_OK;
    halt(board);
    const char *abuse =
        board->contended ? "drove the parallel port against the adapter" : board->head.abuse;
    free(board);
    return abuse ? cbm_fail(err, CBM_ERR_DEVICE, "the drive's code %s", abuse) : CBM_OK;
}
