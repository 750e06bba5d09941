# Each test_*.c is one cmocka program.
file(GLOB sources CONFIGURE_DEPENDS test_*.c)
foreach(source ${sources})
  get_filename_component(name ${source} NAME_WE)
  add_executable(${name} ${source})
  target_link_libraries(${name} cbm_test_support)
  add_test(NAME ${name} COMMAND ${name})
endforeach()
target_link_libraries(test_zoomfloppy cbm_stand_in)
target_link_libraries(test_xum1541_firmware cbm_stand_in)

# These run the rig's board, and know the drive code's addresses.
foreach(name test_drive_board test_gcr_timing)
  target_link_libraries(${name} cbm_rig)
  target_include_directories(${name} SYSTEM PRIVATE ${PROJECT_BINARY_DIR}/generated)
endforeach()
