cbm_library(cbm_transcoder cbm_usb PkgConfig::JANSSON)
target_compile_definitions(cbm_transcoder PUBLIC CBM_VERSION="${PROJECT_VERSION}")

add_executable(cbmflux cli/main.c)
target_link_libraries(cbmflux cbm_transcoder)
set_target_properties(cbmflux PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
install(TARGETS cbmflux)

# The man page and the completions come from the program's own tables, so the generator must run.
if(CMAKE_CROSSCOMPILING AND NOT CMAKE_CROSSCOMPILING_EMULATOR)
  message(STATUS "Without CMAKE_CROSSCOMPILING_EMULATOR there is no man page and no completion")
  return()
endif()
set(folder ${PROJECT_BINARY_DIR}/manual)
set(pages ${folder}/cbmflux.1 ${folder}/cbmflux.bash ${folder}/_cbmflux)
file(MAKE_DIRECTORY ${folder})
add_executable(make-manual cli/manual/main.c)
target_link_libraries(make-manual cbm_transcoder)
add_custom_command(OUTPUT ${pages} COMMAND make-manual ${pages} DEPENDS make-manual)
add_custom_target(manual ALL DEPENDS ${pages})

install(FILES ${folder}/cbmflux.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(FILES ${folder}/cbmflux.bash RENAME cbmflux
        DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
# Below /usr, Debian's zsh looks in a folder of its own. cpack sets the prefix only as it installs.
install(CODE "
  set(zsh_folder site-functions)
  if(CMAKE_INSTALL_PREFIX MATCHES \"/usr$\" AND EXISTS /etc/debian_version)
    set(zsh_folder vendor-completions)
  endif()
  file(INSTALL \"${folder}/_cbmflux\" DESTINATION \"\${CMAKE_INSTALL_PREFIX}/share/zsh/\${zsh_folder}\")")
