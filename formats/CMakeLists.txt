cbm_library(cbm_formats ZLIB::ZLIB m)
