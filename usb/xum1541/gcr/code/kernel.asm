; The only part that comes through the DOS. It takes messages in the adapter's S2 protocol, which
; every cable can carry, waits without limit and feeds the adapter's watchdog.
;
; A message is an address, a count, that many bytes to store there, and a byte that makes the sum
; of all zero. Between messages we pull CLK and the adapter pulls ATN.

IDLE_ROUNDS     = 8             ; of 0.7 s at 1 MHz, before the motor stops by itself

start   sei
        cld
        tsx
        stx dos_stack
        lda #CLK_OUT
        sta BUS
; Commands that had ATN released end here, the others at `main`.
resume  #await_atn
main    lda #CLK_OUT
        sta BUS
        ldx #<STACK
        txs
        lda #<main
        sta vector
        lda #>main
        sta vector + 1

        lda #IDLE_ROUNDS
        sta count
-       bit BUS
        bpl message
        dex
        bne -
        dey
        bne -
        dec count
        bne -
        jsr motor_off

message ldy #0
        sty checksum
        jsr receive
        sta pointer
        jsr receive
        sta pointer + 1
        jsr receive
        sta count
-       jsr receive
        sta (pointer),y
        iny
        cpy count
        bne -
        jsr receive
        lda checksum
        bne garbled
        jmp (vector)

; Damaged code might write to the disk, so nothing more is run. The host will reset us.
garbled jsr motor_off
        jmp garbled

motor_off
        lda DISK
        and #255 - MOTOR - LED
        sta DISK
        rts

; A byte into A, lowest bit first: one for each edge of ATN, answered on CLK. Keeps Y.
receive ldx #4
pair    #await_no_atn
        lda BUS                 ; a second look, since the board has only just let go of DATA
        lsr a
        ror shifter
        lda #ATN_ACK
        sta BUS
        #await_atn
        lda BUS
        lsr a
        ror shifter
        lda #CLK_OUT
        sta BUS
        dex
        bne pair
        lda shifter
        clc
        adc checksum
        sta checksum
        lda shifter
        rts

dos_stack .byte 0
