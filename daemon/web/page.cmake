# Builds the files of page/ into bmsd. CMakeLists.txt includes this, and the build runs it again as a script.
if(NOT CMAKE_SCRIPT_MODE_FILE)
    file(GLOB page_files CONFIGURE_DEPENDS ${CMAKE_CURRENT_LIST_DIR}/page/*)
    add_custom_command(OUTPUT ${CMAKE_BINARY_DIR}/web_files.c
        COMMAND ${CMAKE_COMMAND} -DOUTPUT=${CMAKE_BINARY_DIR}/web_files.c -P ${CMAKE_CURRENT_LIST_FILE}
        DEPENDS ${page_files} ${CMAKE_CURRENT_LIST_FILE} VERBATIM)
    target_sources(bmsd_parts PRIVATE ${CMAKE_BINARY_DIR}/web_files.c)
    return()
endif()

set(page ${CMAKE_CURRENT_LIST_DIR}/page)
file(GLOB names RELATIVE ${page} ${page}/*.html ${page}/*.css ${page}/*.js ${page}/*.svg)
foreach(name ${names})
    string(MAKE_C_IDENTIFIER ${name} array)
    file(READ ${page}/${name} digits HEX)
    string(REGEX REPLACE "(..)" "0x\\1," bytes "${digits}")
    string(APPEND arrays "static const uint8_t ${array}[] = {${bytes}};\n")
    string(APPEND rows "    {\"${name}\", {${array}, sizeof ${array}}},\n")
endforeach()
file(WRITE ${OUTPUT}
    "#include \"daemon/web/files.h\"\n${arrays}const struct web_file web_files[] = {\n${rows}    {0},\n};\n")
