cbm_library(cbm_transcoder cbm_usb PkgConfig::JANSSON)
