; Whole tracks over the parallel cable, at 1 MHz. Each edge of DATA moves a byte, with no answer.
; CLK stays pulled.

EVEN            = CLK_OUT
ODD             = CLK_OUT | DATA_OUT

CODE_PARALLEL_TICK_NS = 14000
CODE_PARALLEL_LOG_NS = 18000    ; by which the end of a page holds up a TICK
CODE_PARALLEL_PAGE = 512

; The interlocked byte, of no value, with which the adapter starts and ends a track.
parallel_answer .macro
        lda #CLK_OUT | ATN_ACK
        sta BUS
        #await_no_atn
        lda #ODD
        sta BUS
        .endmacro

; Looks for the next byte every two cycles from t = `first`, and gives up 3 or 4 after it is due.
ladder  .segment first, period, got
        .rept (\period + 4 - \first) / 2
        bvs \got
        .endrept
        .endsegment

; Command (pairs in the first page, 0 for 256). Sends the bytes as they pass. While a sync holds
; them up it sends a TICK every 14 us, which times the sync and keeps a killer track from starving
; the adapter. After each page it logs the timer, and stops if the adapter has had enough; so the
; log gives the host the density, and shows if the adapter missed anything.
parallel_reader .macro port, period
        lda #255
        sta \port + DIRECTION
        #parallel_answer
        ldx #<LOG
        txs
        ldx #TICK               ; which is also ODD
        ldy arguments
        lda TIMER_HIGH
        pha
        lda GCR
        clv

; t counts from the branch that saw the last byte.
await_even
        #ladder 22, \period, got_even
last_even
        bvc late_even           ; 2
got_even
        lda GCR                 ; 4, t = 7
        clv                     ; 2
        sta \port               ; 4
        lda #EVEN               ; 2
        sta BUS                 ; 4, t = 19
await_odd
        #ladder 19, \period, got_odd
        bvc late_odd
got_odd lda GCR                 ; 4, t = 7
        clv                     ; 2
        sta \port               ; 4
        stx BUS                 ; 4
        dey                     ; 2
        bne await_even          ; 3, t = 22

stamp   lda TIMER_HIGH          ; 4
        pha                     ; 3, t = 28
        bvs got_first           ; 2
        lda BUS                 ; 4
        bpl last_even           ; 3
        bmi enough
got_first
        lda GCR                 ; 4, in time if it is within two periods of the last byte
        clv                     ; 2
        sta \port               ; 4
        lda #EVEN               ; 2
        sta BUS                 ; 4
        lda BUS                 ; 4
        bpl await_odd           ; 3
        bmi enough

; t counts from the branch that saw no byte.
late_even
        stx \port               ; 4, t = 7
        lda #EVEN               ; 2
        sta BUS                 ; 4
        bvs got_odd             ; 2, at t = 13
late_odd
        stx \port               ; 4
        stx BUS                 ; 4
        dey                     ; 2
        bne last_even           ; 3, and the next look is at t = 28
        bvc stamp

        lda GCR                 ; 4: a page and a sync end together, with no time for the timer
        clv                     ; 2
        sta \port               ; 4
        lda #EVEN               ; 2
        sta BUS                 ; 4
        pha                     ; 3, so the log has CODE_NO_TIME
        lda BUS                 ; 4
        bpl await_odd           ; 3, and the next byte is read within 49 of this one's coming
        #one_page await_even

enough  #parallel_answer
        lda #0
        sta \port + DIRECTION
        jmp close_log
        .endmacro

CODE_NO_TIME    = EVEN

write_gate_on .macro
        lda #$55
        sta GCR
        lda #255
        sta GCR + DIRECTION
        lda #HEAD_WRITE
        sta HEAD
        .endmacro

write_gate_off .macro
        lda #HEAD_READ
        sta HEAD
        lda #0
        sta GCR + DIRECTION
        .endmacro

; Goes on asking for bytes until the adapter has none. It has some left only if it fell behind,
; which CODE_UNDERRUN then tells the host. `rest` is the state of BUS, and `line` asks for a byte.
drain   .macro rest, line, pause
        ldy #0
        lda #\rest
more    bit BUS
        bmi drained
        ldy #1
        eor #\line
        sta BUS
        ldx #\pause
-       dex
        bne -
        beq more
drained sty CODE_UNDERRUN
        .endmacro

parallel_put .macro port, lines
-       bvc -                   ; 3 to 5
        clv                     ; 2
        lda \port               ; 4
        sta GCR                 ; 4
        lda #\lines             ; 2
        sta BUS                 ; 4: 18 if the byte was due
        .endmacro

; Command. RUNS holds, for each run of one density, its pairs of bytes (0 for 256) and the value of
; DISK; a DISK of 0 ends the list, after one byte more. The host pulls DATA, and the adapter
; releases it when it has the first byte.
parallel_writer .macro port
        jsr check_notch
        ldx #<RUNS - 1
        txs
        #await_no_atn
-       lda BUS
        lsr a
        bcs -
        #write_gate_on
        clv
        jmp run

pairs   #parallel_put \port, ODD        ; 18
second  #parallel_put \port, EVEN       ; 18
        dey                     ; 2
        bne pairs               ; 3: 41 of 52
run     pla                     ; 4
        tay                     ; 2
        #parallel_put \port, ODD
        pla                     ; 4
        beq finish              ; 2
        sta DISK                ; 4
        bne second              ; 3: 59 of 52, made up within two pairs
        #one_page pairs

finish  bvc *                   ; the last byte goes into the shift register...
        clv
        bvc *                   ; ...and has left it
        #write_gate_off
        #drain ODD, DATA_OUT, 4
        #parallel_answer
        jmp resume
        .endmacro
