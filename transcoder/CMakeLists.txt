cbm_library(cbm_transcoder cbm_usb PkgConfig::JANSSON)
target_compile_definitions(cbm_transcoder PUBLIC CBM_VERSION="${PROJECT_VERSION}")

add_executable(cbmflux cli/main.c)
target_link_libraries(cbmflux cbm_transcoder)
set_target_properties(cbmflux PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
