cbm_library(cbm_test_support cbm_transcoder PkgConfig::CMOCKA)
target_compile_definitions(cbm_test_support PRIVATE
                           CBM_SAMPLES="${PROJECT_SOURCE_DIR}/../shared/samples")
