pkg_check_modules(CMOCKA REQUIRED IMPORTED_TARGET cmocka)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${CMAKE_BINARY_DIR}/tests)

sources_under(sources tests/support)
add_library(test_support STATIC ${sources})
target_link_libraries(test_support PUBLIC bmsd_parts bmsctl_parts bmssim_parts PkgConfig::CMOCKA)

# Each file in unit/ is one cmocka program.
add_custom_target(unit_tests)
sources_under(sources tests/unit)
foreach(source ${sources})
    get_filename_component(name ${source} NAME_WE)
    add_executable(${name} ${source})
    target_link_libraries(${name} PRIVATE test_support)
    add_dependencies(unit_tests ${name})
    add_test(NAME unit/${name} COMMAND ${name} WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
    set_tests_properties(unit/${name} PROPERTIES LABELS unit TIMEOUT 300)
endforeach()

# Each file in e2e/ is one pytest run of the real programs, with Debian's Python and its packages.
# Status 5 says that all of a file's tests need the kernel; those run together, in one boot of the VM.
set(e2e LABELS e2e TIMEOUT 900 ENVIRONMENT BMSD_BIN=${CMAKE_BINARY_DIR}/bin)
file(GLOB files CONFIGURE_DEPENDS e2e/test_*.py)
foreach(file ${files})
    get_filename_component(name ${file} NAME_WE)
    add_test(NAME e2e/${name} COMMAND sh -c "/usr/bin/python3 -m pytest -q -m 'not kernel' \"$0\" || [ $? = 5 ]" ${file})
    set_tests_properties(e2e/${name} PROPERTIES ${e2e})
endforeach()
add_test(NAME e2e/kernel COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/run-kernel-tests)
set_tests_properties(e2e/kernel PROPERTIES ${e2e} SKIP_RETURN_CODE 77 COST 1000)

if(BMSD_SANITIZE MATCHES "fuzzer-no-link")
    add_subdirectory(fuzz)
endif()
