add_executable(wear main.c channel.c)
target_link_libraries(wear cbm_transcoder)
set_target_properties(wear PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
