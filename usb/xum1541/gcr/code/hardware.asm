; The chips of a 1541 and 1571, and the few variables of their DOS that we leave in order.

BUS             = $1800         ; 1 means pulled
DATA_IN         = $01
DATA_OUT        = $02
CLK_IN          = $04
CLK_OUT         = $08
ATN_ACK         = $10           ; the board pulls DATA while this differs from ATN, which is bit 7
BUS_HANDSHAKE   = $1801         ; reading it forgets an ATN that the DOS would serve

TIMER_LOW       = $1808         ; counts cycles down, on through zero
TIMER_HIGH      = $1809
TIMER_FLAGS     = $180d
TIMER_EXPIRED   = $20

PORT_1541       = $1801         ; the parallel cable
PORT_1571       = $4001
DIRECTION       = 2             ; from a port to its direction register

CONTROL_1571    = $180f         ; bit 7 is 0 from BYTE READY until GCR is read or written
SHIFT_OUT       = $02

DISK            = $1c00         ; bit 7 is 0 during a sync
STEPPER         = $03
MOTOR           = $04
LED             = $08
UNPROTECTED     = $10
ZONE            = $60
GCR             = $1c01
HEAD            = $1c0c
HEAD_IDLE       = $ec
HEAD_READ       = $ee           ; in these two, BYTE READY sets the V flag
HEAD_WRITE      = $ce

CIA_TIMER       = $4004
CIA_SHIFT       = $400c
CIA_FLAGS       = $400d
CIA_CONTROL     = $400e
CIA_RECEIVE     = $01
CIA_SEND        = $51

DOS_DISK_CHANGED = $1c
DOS_MOTOR_STATE = $20
DOS_TRACK       = $22
DOS_ACTIVE_DRIVE = $3e
