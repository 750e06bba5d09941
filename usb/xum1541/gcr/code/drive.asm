; The code that runs in a 1541 or 1571, for 64tass. It calls nothing in the ROM.
;
; The output is a table of parts (offset, size and address, a word each) and then the parts, which
; the host loads as it needs them. Symbols that start with CODE_ are given to the host's C code.
; Numbers in the margin are cycles; "t" counts them from the event that the comment names.

        .include "hardware.asm"

; --- Memory ---

KERNEL          = $0300
COMMON          = $03a0
READER          = $0500         ; one reader and one writer at a time
WRITER          = $0640
RAM_END         = $0800

; The DOS's scratch space for GCR conversion.
vector          = $52           ; a message that sets this calls a command...
arguments       = $54           ; ...with up to five of these
pointer         = $59
count           = $5b
shifter         = $5c
checksum        = $5d

; Page 1 above the DOS's own stack holds ours, and below that a stream's log or a write's runs.
STACK           = $01ff
LOG             = $01f5         ; grows down from here; the two bytes above say how far
RUNS            = $0150

TICK            = CLK_OUT | DATA_OUT    ; %00001010: the read circuit never gives four zeros

; --- For the host ---

CODE_VECTOR             = vector
CODE_START              = start
CODE_POSITION           = position
CODE_MEGAHERTZ          = megahertz
CODE_PEEK               = peek
CODE_SEEK               = seek
CODE_LEAVE              = leave
CODE_READ               = READER
CODE_WRITE              = WRITER
CODE_LAST_HALF_TRACK    = 82
CODE_WAIT_UNIT_MS       = 2
CODE_TICK               = TICK
CODE_LOG                = LOG
CODE_RUNS               = RUNS
CODE_MOST_RUNS          = (LOG - RUNS) / 2 - 1
CODE_UNDERRUN           = LOG + 1

CODE_PART_KERNEL        = 0
CODE_PART_COMMON        = 1
CODE_PART_BLOCKS        = 2
CODE_PART_SRQ_PROBE     = 3
; Each of these is a reader for each zone, then the writer.
CODE_PART_PARALLEL_1541 = 4
CODE_PART_PARALLEL_1571 = 9
CODE_PART_SRQ           = 14
PARTS                   = 19

; --- Helpers ---

; Enters the code between these two in the table.
part    .segment number, address
part_start := *
part_address := \address
        * = 6 * (\number)
        .word part_start
        * = 6 * (\number) + 4
        .word \address
        * = part_start
part_number := \number
        .endsegment

end_part .segment limit
part_end := *
        .cerror part_address + part_end - part_start > \limit, "this part is too long"
        * = 6 * part_number + 2
        .word part_end - part_start
        * = part_end
        .endsegment

; Takes that many cycles, from 2 up. An odd number changes N, V and Z.
idle    .macro cycles
        .if (\cycles) % 2 == 1
        bit count
        .endif
        .fill ((\cycles) - (\cycles) % 2 * 3) / 2, $ea
        .endmacro

; A branch to another page takes a cycle more.
one_page .macro from
        .cerror (>\from) != (>*), "a timed loop crosses a page"
        .endmacro

await_atn .macro
-       bit BUS
        bpl -
        .endmacro

await_no_atn .macro
-       bit BUS
        bmi -
        .endmacro

        .include "parallel.asm"
        .include "srq.asm"

; --- The parts ---

        * = 6 * PARTS

        #part CODE_PART_KERNEL, KERNEL
        .logical KERNEL
        .include "kernel.asm"
        .endlogical
        #end_part COMMON

        #part CODE_PART_COMMON, COMMON
        .logical COMMON
        .include "common.asm"
        .endlogical
        #end_part READER

        #part CODE_PART_BLOCKS, READER
        .logical READER
        .include "blocks.asm"
        .endlogical
        #end_part record

        #part CODE_PART_SRQ_PROBE, READER
        .logical READER
        #srq_probe
        .endlogical
        #end_part WRITER

        .for cable in CODE_PART_PARALLEL_1541, CODE_PART_PARALLEL_1571, CODE_PART_SRQ
port    := cable == CODE_PART_PARALLEL_1541 ? PORT_1541 : PORT_1571
        .for zone in range(4)
        #part cable + zone, READER
        .logical READER
        .if cable == CODE_PART_SRQ
        #srq_reader 2 * (32 - 2 * zone)
        .else
        #parallel_reader port, 32 - 2 * zone
        .endif
        .endlogical
        #end_part WRITER
        .endfor

        #part cable + 4, WRITER
        .logical WRITER
        .if cable == CODE_PART_SRQ
        #srq_writer
        .else
        #parallel_writer port
        .endif
        .endlogical
        #end_part RAM_END
        .endfor
