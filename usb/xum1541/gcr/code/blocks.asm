; Reading over the serial cable, which is six times slower than the disk: picks out wanted sectors
; as they come, and sends each as raw GCR before it looks for the next. Runs at 1 MHz.

CODE_HEADER_SIZE = 8            ; mark to ID
CODE_BLOCK_SIZE = 323           ; mark to checksum
CODE_SAW_SYNC   = 1             ; the first byte of a record says how far the search came
CODE_SAW_HEADER = 2
CODE_SAW_BLOCK  = 3
CODE_WANTED     = wanted

HEADER_START    = $52
PATIENCE        = 4             ; rounds of the timer: 262 ms

block   = RAM_END - CODE_BLOCK_SIZE
header  = block - CODE_HEADER_SIZE
record  = header - 1

; Command (records, syncs to pass, headers only). Sends that many records, or fewer that end with
; one without a header. With syncs to pass, a record holds what lies so far behind the wanted one.
blocks  .block
records = arguments
passing = arguments + 1
brief   = arguments + 2
rounds  = arguments + 3
left    = arguments + 4

        lda #0
        sta record
        lda #PATIENCE
        sta rounds
        lda #255
        sta TIMER_LOW
        sta TIMER_HIGH

search  jsr read_header
        bcs report
        lda header
        cmp #HEADER_START
        bne search
        lda header + 3          ; its upper six cells tell sectors 0 to 31 apart
        lsr a
        lsr a
        tax
        and #7
        tay
        txa
        lsr a
        lsr a
        lsr a
        tax
        lda wanted,x
        and masks,y
        beq search
        eor wanted,x
        sta wanted,x

        lda passing
        beq found
        sta left
        inc rounds
-       jsr read_header
        bcs report
        dec left
        bne -

found   inc record
        lda brief
        bne report
        jsr find_sync           ; within 2.5 ms, so that it is not another sector's
        bmi report
        lda GCR
        clv
        ldy #<block
-       bvc -                   ; 3; this sync ends, since a header has passed
        clv                     ; 2
        lda GCR                 ; 4
        sta block & $ff00,y     ; 5
        iny                     ; 2
        bne -                   ; 3: 19 of 26
-       bvc -
        clv
        lda GCR
        sta RAM_END - 256,y
        iny
        bne -
        inc record

report  lda #<record
        ldx #>record
        ldy brief
        beq +
        ldy #block - record
        bne last
+       ldy #RAM_END - 256 - record
        jsr send
        lda #<RAM_END - 256
        ldx #>RAM_END - 256
        ldy #0
last    jsr send
        lda record
        cmp #CODE_SAW_HEADER
        bcc +
        dec records
        beq +
        jmp blocks
+       jmp main

; Reads what follows the next sync. Sets the carry if time runs out first.
read_header
        lda TIMER_FLAGS
        and #TIMER_EXPIRED
        beq +
        lda #255
        sta TIMER_HIGH
        sec
        dec rounds
        beq done
+       jsr find_sync
        bmi read_header
        lda GCR
        clv
        ldy #256 - CODE_HEADER_SIZE
        ldx #0
-       bvs +                   ; a killer track never gives this byte
        dex
        bne -
        beq read_header
-       bvc -
+       clv
        lda GCR
        sta header + CODE_HEADER_SIZE - 256,y
        iny
        bne -
        ldy #CODE_SAW_SYNC
        sty record
        clc
done    rts

; Clears N at a sync, or sets it after 2.5 ms. The first byte is ready 26 cycles after the sync
; ends at the soonest, and the caller clears V within 21.
find_sync
        ldx #86
-       .rept 4
        bit DISK                ; 6 each
        bpl +
        .endrept
        dex                     ; 5
        bne -
        dex
+       rts
        .endblock

masks   .byte 1 << range(8)
wanted  .fill 8, 0              ; a bit for each value of those six cells
