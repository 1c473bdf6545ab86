include(GNUInstallDirs)

install(TARGETS qscale)
install(FILES ../systemd/org.qscale.Daemon1.conf DESTINATION ${CMAKE_INSTALL_DATADIR}/dbus-1/system.d)
install(FILES ../systemd/org.qscale.Daemon1.xml DESTINATION ${CMAKE_INSTALL_DATADIR}/dbus-1/interfaces)
install(FILES qscale.bash RENAME qscale DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
install(DIRECTORY ../config/grafana ../config/kubernetes ../config/prometheus ../profiles DESTINATION ${CMAKE_INSTALL_DATADIR}/qscale)
install(DIRECTORY ../config/examples ../docs DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(FILES ../README.md DESTINATION ${CMAKE_INSTALL_DOCDIR})

# These depend on the prefix, which `cmake --install --prefix` sets only at the end.
configure_file(install_service.cmake.in install_service.cmake @ONLY)
install(SCRIPT ${CMAKE_CURRENT_BINARY_DIR}/install_service.cmake)

# The man pages are made of the manual's pages.
find_program(LOWDOWN lowdown)
function(qscale_man_page title section)
  list(TRANSFORM ARGN REPLACE "(.+)" "${PROJECT_SOURCE_DIR}/docs/\\1.md" OUTPUT_VARIABLE pages)
  add_custom_command(OUTPUT ${title}.${section} DEPENDS ${pages} man-page VERBATIM
    COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/man-page ${title} ${section} ${pages})
  add_custom_target(man_${section} ALL DEPENDS ${title}.${section})
  install(FILES ${CMAKE_CURRENT_BINARY_DIR}/${title}.${section} OPTIONAL
          DESTINATION ${CMAKE_INSTALL_MANDIR}/man${section})
endfunction()
if(LOWDOWN)
  qscale_man_page(qscale 8 commands step)
  qscale_man_page(qscale.toml 5 configuration model-policies pools core-pools slurm kubernetes queue-sources)
else()
  message(NOTICE "The man pages are left out, because lowdown is not installed")
endif()
