; What every cable needs: sending, the motor and the stepper, and the way back to the DOS.

SPIN_UP         = 500 / CODE_WAIT_UNIT_MS
HALF_STEP       = 8 / CODE_WAIT_UNIT_MS

position  .byte 0               ; in half-tracks; the host sets it once it has seen the headers
megahertz .byte 1

; Command (address, count): sends that memory.
peek    lda arguments
        ldx arguments + 1
        ldy arguments + 2
        jsr send
        jmp main

; Command (half-track, zone << 5, time to settle): starts the motor, goes there and sends DISK.
seek    .block
target  = arguments
        lda #HEAD_READ
        sta HEAD
        lda DISK
        tax
        and #255 - ZONE
        ora arguments + 1
        ora #MOTOR | LED
        sta DISK
        txa
        and #MOTOR
        bne +
        lda #SPIN_UP
        jsr wait
+       lda #CODE_LAST_HALF_TRACK
        cmp target
        bcs step
        sta target

step    ldx #1
        lda position
        cmp target
        beq arrived
        bcc +
        ldx #255
+       txa
        clc
        adc position
        sta position
        txa
        clc
        adc DISK
        eor DISK
        and #STEPPER
        eor DISK
        sta DISK
        lda #HALF_STEP
        jsr wait
        jmp step

arrived lda arguments + 2
        beq +
        jsr wait
+       jsr send_state
        jmp main
        .endblock

; Command (track, or 0 if unknown): returns to the DOS once the host releases ATN. Its buffers are
; gone, so it is told that the disk was changed and reads the BAM again.
leave   jsr motor_off
        lda #HEAD_IDLE
        sta HEAD
        lda arguments
        beq +
        sta DOS_TRACK
+       ldx #1
        stx DOS_DISK_CHANGED
        dex
        stx DOS_MOTOR_STATE
        #await_no_atn
        stx BUS
        dex
        stx DOS_ACTIVE_DRIVE
        lda BUS_HANDSHAKE
        ldx dos_stack
        txs
        cli
        rts

; Waits A units.
wait    sta count
-       ldy megahertz
-       ldx #222
-       nop                     ; 9 each
        nop
        dex
        bne -
        dey
        bne --
        dec count
        bne ---
        rts

; Starts a write command: sends DISK, and ends the command if the notch is covered.
check_notch
        jsr send_state
        lda shifter
        and #UNPROTECTED
        bne +
        jmp main
+       rts

; Ends a stream, whose log lies between LOG and the stack pointer.
close_log
        tsx
        stx LOG + 1
        sty LOG + 2
        jmp resume

send_state
        lda DISK
        sta shifter
        lda #<shifter
        ldx #>shifter
        ldy #1
; Sends Y bytes (0 for 256) from address X:A, lowest bit first: one for each edge of CLK, answered
; on ATN. A byte takes 155 cycles, since the adapter answers before we look.
send    sta pointer
        stx pointer + 1
        sty count
        ldy #0
send_byte
        lda (pointer),y         ; 5
        .for n in range(8)
lines   := n % 2 == 1 ? CLK_OUT : ATN_ACK
        lsr a                   ; 2
        ldx #lines              ; 2
        bcc +                   ; 3 or 4
        ldx #lines | DATA_OUT
+       bit BUS                 ; 4
        .if n % 2 == 1
        bmi * - 3               ; 2
        .else
        bpl * - 3
        .endif
        stx BUS                 ; 4
        .endfor
        iny                     ; 10
        cpy count
        beq +
        jmp send_byte
+       #await_atn
        lda #CLK_OUT
        sta BUS
        rts
