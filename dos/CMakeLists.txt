cbm_library(cbm_dos cbm_formats)
