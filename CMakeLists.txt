cmake_minimum_required(VERSION 3.18)
project(cbmflux VERSION 0.1.0 LANGUAGES C DESCRIPTION "Commodore floppy imaging and recovery")

option(BUILD_TESTING "Build the tests, the rig and the benchmark" ON)
option(CBM_WERROR "Treat warnings as errors" OFF)
option(CBM_FUZZ "Build the libFuzzer targets; needs clang (see tests/fuzz/run)" OFF)
set(CBM_SANITIZE "" CACHE STRING "Value for -fsanitize=, such as address,undefined or thread")

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_C_STANDARD 11)
set(CMAKE_C_STANDARD_REQUIRED ON)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

add_compile_definitions(_XOPEN_SOURCE=700 _DEFAULT_SOURCE _FILE_OFFSET_BITS=64)
# Fused multiply-adds would make verdicts differ between processors.
add_compile_options(-ffp-contract=off -fno-math-errno -Wall -Wextra -Wpedantic -Wshadow
                    -Wstrict-prototypes -Wmissing-prototypes -Wvla -Wformat=2)
if(CBM_WERROR)
  add_compile_options(-Werror)
endif()
if(CBM_SANITIZE)
  add_compile_options(-fsanitize=${CBM_SANITIZE} -fno-sanitize-recover=all -g1
                      -fno-omit-frame-pointer)
  add_link_options(-fsanitize=${CBM_SANITIZE})
endif()
if(CBM_FUZZ)
  add_compile_options(-fsanitize=fuzzer-no-link)
  add_link_options(-fsanitize=fuzzer-no-link)
endif()
include_directories(${PROJECT_SOURCE_DIR})

include(GNUInstallDirs)
find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)
find_package(ZLIB REQUIRED)
pkg_check_modules(LIBUSB REQUIRED IMPORTED_TARGET libusb-1.0)
pkg_check_modules(JANSSON REQUIRED IMPORTED_TARGET jansson)

# A static library of every C file below the calling directory.
function(cbm_library name)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c)
  list(FILTER sources EXCLUDE REGEX "/main\\.c$")
  add_library(${name} STATIC ${sources})
  target_link_libraries(${name} PUBLIC ${ARGN})
endfunction()

add_subdirectory(formats)
add_subdirectory(dos)
add_subdirectory(usb)
add_subdirectory(transcoder)

if(BUILD_TESTING)
  enable_testing()
  add_subdirectory(tests)
endif()

file(GLOB udev_rules CONFIGURE_DEPENDS udev/*.rules)
install(FILES ${udev_rules} DESTINATION lib/udev/rules.d)
install(FILES README.md LICENSE TYPE DOC)
install(DIRECTORY docs TYPE DOC FILES_MATCHING PATTERN *.md PATTERN *.svg)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The cbmflux developers")
set(CPACK_PACKAGE_DESCRIPTION
    "Images Commodore floppy disks through a Greaseweazle or a ZoomFloppy, wins
back damaged sectors, writes images back, and converts between flux, track
and sector images.")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION otherosfs)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
include(CPack)
