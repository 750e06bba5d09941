cbm_library(cbm_usb cbm_dos PkgConfig::LIBUSB Threads::Threads)
