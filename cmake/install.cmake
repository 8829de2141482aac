# What `cmake --install` and the Debian package hold. The folders are fixed under the prefix, because the programs
# look for their data in ../share/bmsd, and systemd for its files in lib/.
install(TARGETS bmsd bmsctl bmssim DESTINATION bin)
install(DIRECTORY config/ DESTINATION share/bmsd)

install(FILES README.md DESTINATION share/doc/bmsd)
install(DIRECTORY docs DESTINATION share/doc/bmsd)
install(FILES systemd/80-can0.network DESTINATION share/doc/bmsd/examples)
foreach(section 1 5 8)
    install(DIRECTORY man/ DESTINATION share/man/man${section} FILES_MATCHING PATTERN "*.${section}")
endforeach()
foreach(program bmsd bmsctl bmssim)
    install(FILES completions/bmsd.bash DESTINATION share/bash-completion/completions RENAME ${program})
endforeach()

install(FILES systemd/bmsd.sysusers DESTINATION lib/sysusers.d RENAME bmsd.conf)
install(FILES systemd/bmsd.udev DESTINATION lib/udev/rules.d RENAME 60-bmsd.rules)

# The prefix may be given as late as `cmake --install --prefix`, so what depends on it is worked out then.
install(CODE "set(source \"${PROJECT_SOURCE_DIR}\")")
install(CODE [[
    get_filename_component(prefix "${CMAKE_INSTALL_PREFIX}/" ABSOLUTE)
    string(REGEX REPLACE "/$" "" prefix "${prefix}")
    set(etc "${prefix}/etc/bmsd")
    if(prefix MATCHES "^/usr(/local)?$")
        set(etc /etc/bmsd)
    endif()

    foreach(name bmsd.service bmsd-clock.service)
        file(READ "${source}/systemd/${name}" unit)
        string(REPLACE "/etc/bmsd/" "${etc}/" unit "${unit}")
        string(REPLACE "/usr/bin/bmsd" "${prefix}/bin/bmsd" unit "${unit}")
        file(INSTALL "${source}/systemd/${name}" DESTINATION "${prefix}/lib/systemd/system")
        file(WRITE "$ENV{DESTDIR}${prefix}/lib/systemd/system/${name}" "${unit}")
    endforeach()

    set(configuration "$ENV{DESTDIR}${etc}/bmsd.yaml")
    if(EXISTS "${configuration}" OR IS_SYMLINK "${configuration}")
        message(STATUS "Keeping: ${configuration}")
    else()
        # Not file(INSTALL): whoever uninstalls by the manifest must not lose it.
        message(STATUS "Installing: ${configuration}")
        file(COPY "${source}/config/bmsd.yaml" DESTINATION "$ENV{DESTDIR}${etc}" NO_SOURCE_PERMISSIONS)
    endif()
    if(NOT EXISTS "$ENV{DESTDIR}${etc}/credentials")
        file(MAKE_DIRECTORY "$ENV{DESTDIR}${etc}/credentials")
        execute_process(COMMAND chmod 700 "$ENV{DESTDIR}${etc}/credentials")
    endif()
]])
