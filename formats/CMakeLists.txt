cbm_library(cbm_formats ZLIB::ZLIB Threads::Threads m)
