add_subdirectory(rig)

pkg_check_modules(CMOCKA IMPORTED_TARGET GLOBAL cmocka)
if(NOT CMOCKA_FOUND)
  message(STATUS "Without cmocka there are no unit tests")
  return()
endif()
add_subdirectory(support)
add_subdirectory(unit)
