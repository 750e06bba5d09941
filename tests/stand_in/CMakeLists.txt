# A program that links this has the USB layer and the clock replaced; see stand_in.h.
cbm_library(cbm_stand_in cbm_rig)
foreach(name usb_open usb_close usb_trace usb_set_cancel usb_clear_halt usb_control usb_write
             usb_read clock_seconds clock_sleep)
  target_link_options(cbm_stand_in INTERFACE "LINKER:--wrap=cbm_${name}")
endforeach()
