; Whole tracks through a 1571's shift register, at 2 MHz, where the V flag is not to be relied on.
; A byte takes 32 cycles on the wire; with the adapter's own work, they must lie 44 apart.

CODE_SRQ_TICK_NS = 22000
CODE_SRQ_PAGE   = 256

srq_output .macro
        lda #1
        sta CIA_TIMER
        lda #0
        sta CIA_TIMER + 1
        lda #CIA_SEND
        sta CIA_CONTROL
        lda CONTROL_1571
        ora #SHIFT_OUT
        sta CONTROL_1571
        .endmacro

srq_input .macro
        lda CONTROL_1571
        and #255 - SHIFT_OUT
        sta CONTROL_1571
        lda #CIA_RECEIVE
        sta CIA_CONTROL
        .endmacro

; The interlocked byte, of no value, with which the adapter starts and ends a track. An adapter that
; was held up may still be short of some bits, so `nudge` feeds it until it gets here. Keeps Y.
srq_answer .macro nudge
watch   ldx #0
-       bit BUS
        bmi called
        dex
        bne -
        .if \nudge
        stx CIA_SHIFT
        .endif
        beq watch
called  lda #CLK_OUT | ATN_ACK
        sta BUS
-       ldx #12                 ; lets a byte that is on its way end
-       dex
        bne -
        bit BUS
        bpl +
        stx CIA_SHIFT
        bmi --
+       stx BUS
        .endmacro

; Command. Takes the one byte of an interlocked write into CIA_SHIFT, if the cable has the wire.
srq_probe .macro
        lda #CIA_SEND           ; a change of direction forgets stray bits
        sta CIA_CONTROL
        #srq_input
        lda #CLK_OUT | ATN_ACK
        sta BUS
        #await_no_atn
        lda #0
        sta BUS
        jmp resume
        .endmacro

; 15 cycles either way.
srq_count .macro
        dey                     ; 2
        beq stamp               ; 2 or 3
        #idle 8
        bne counted             ; 3
stamp   lda TIMER_HIGH          ; 4
        pha                     ; 3
        #idle 3
counted
        .endmacro

; Command (bytes in the first page, 0 for 256). As parallel_reader, but a TICK takes 22 us and the
; adapter ends the stream by releasing CLK. The byte after a sync starts with a 0, so after two
; TICKs or more that bit is set if the sync lasted into the second half of the last.
srq_reader .macro period
        #await_no_atn
        lda #0
        sta BUS
        #srq_output
        #srq_answer false
        ldx #<LOG
        txs
        ldy arguments
        lda #CLK_IN
-       bit BUS
        beq -
        lda TIMER_HIGH
        pha
        lda GCR
        jmp first

; t counts from the last store to CIA_SHIFT.
got     lda GCR                 ; 4
put     sta CIA_SHIFT           ; 4, t = 0, and 11 after the look that saw the byte
        #srq_count              ; 15
        lda BUS                 ; 4
        and #CLK_IN             ; 2
        beq enough              ; 2, t = 23
first   #idle 6 + (\period - 38) % 6
        .rept (\period - 38) / 6 + 1
        bit CONTROL_1571        ; 4, from t = 33; the last is 6 after the byte is due
        bpl got                 ; 2
        .endrept
        ldx #0                  ; 2
        beq tick                ; 3

more    ldx #$80                ; 2
tick    lda #TICK               ; 2
        sta CIA_SHIFT           ; 4, t = 0, and 11 after the look that saw no byte
        lda BUS                 ; 4
        and #CLK_IN             ; 2
        beq enough_ticks        ; 2
        bit CONTROL_1571        ; 4, t = 12
        bpl early               ; 2
        #srq_count              ; 15
        bit CONTROL_1571        ; 4, t = 33
        bmi more                ; 3, and the next TICK at t = 44
        txa                     ; 2
        ora GCR                 ; 4
        jmp put                 ; 3, sent at t = 48

early   ldx GCR                 ; 4, t = 19
        #srq_count              ; 15
        txa                     ; 2
        jmp put                 ; 3, sent at t = 43
        #one_page got

enough_ticks
        #srq_count
enough  #srq_answer true
        #srq_input
        jmp close_log
        .endmacro

srq_put .macro lines, pause
        ldx #\lines             ; 2
-       bit CONTROL_1571        ; 6 to 12
        bmi -
        lda CIA_SHIFT           ; 4
        stx BUS                 ; 4
        sta GCR                 ; 4: 20 if the byte was due
        #idle \pause
        .endmacro

; Command, as parallel_writer, with one byte in front that only starts it. Each edge of CLK asks for
; a byte. The adapter gives up if it waits some 40 us for one; here it waits 24 at the most.
srq_writer .macro
        #srq_input
        lda #$7f                ; a 6526 may lose a flag that is polled, but not its summary bit
        sta CIA_FLAGS
        lda #$88
        sta CIA_FLAGS
        bit CIA_FLAGS
        jsr check_notch
        ldx #<RUNS - 1
        txs
        #await_no_atn
        lda #0
        sta BUS
-       bit CIA_FLAGS
        bpl -
        #write_gate_on
        lda #CLK_OUT
        sta BUS
        #idle 20
        jmp run

pairs   #srq_put 0, 24          ; 44
second  #srq_put CLK_OUT, 19
        dey                     ; 2
        bne pairs               ; 3: 88 of 104
run     pla                     ; 4
        tay                     ; 2
        #srq_put 0, 11
        pla                     ; 4
        beq finish              ; 2
        sta DISK                ; 4
        jmp second              ; 3

finish  bit CONTROL_1571        ; the last byte goes into the shift register...
        bmi finish
        bit GCR
-       bit CONTROL_1571        ; ...and has left it
        bmi -
        #write_gate_off
        #drain 0, CLK_OUT, 8
        #srq_output
        #srq_answer false
        #srq_input
        jmp resume
        .endmacro
